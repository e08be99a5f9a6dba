"""The way to a decoder."""

from collections.abc import Sequence

from edge.decomposition.backends import choose_filter
from edge.decomposition.choices import MAX_SITES, METHODS
from edge.decomposition.decoder import Decoder, check_paths
from edge.decomposition.grid_decoder import GridDecoder, choose_device
from edge.decomposition.grid_model import AnyModel, GridModel
from edge.decomposition.methods import find_method
from edge.decomposition.model import Model
from edge.decomposition.needle_decoder import NeedleDecoder
from edge.decomposition.quality import check_rate
from edge.errors import InputError
from kernels.beam.layout import MAX_UNITS


def suits(model: GridModel, rate_hz: float) -> bool:
    """A grid streams at its model's rate, or at a multiple of it."""
    step = round(rate_hz / model.rate_hz)
    return step >= 1 and abs(rate_hz / step / model.rate_hz - 1) < 1e-3


def check_models(models: Sequence[AnyModel], rate_hz: float, method: str = "default") -> None:
    if not 1 <= len(models) <= MAX_SITES:
        raise InputError(f"{len(models)} models is out of range; give 1 to {MAX_SITES}")
    for model in models:
        if type(model) is not type(models[0]):
            raise InputError("the models mix grids and needles; use one kind at a time")
        if isinstance(model, Model):
            check_rate(rate_hz, "the signal")
            if not 1 <= len(model.all_units) <= MAX_UNITS:
                raise InputError(f"a model has {len(model.all_units)} units; give 1 to {MAX_UNITS}")
        elif method != "default":
            raise InputError(
                f"{method} decomposes intramuscular signals; use the default for a grid"
            )
        elif not suits(model, rate_hz) or abs(model.rate_hz / models[0].rate_hz - 1) > 1e-3:
            raise InputError(
                f"a grid model of {model.rate_hz:g} Hz cannot stream at {rate_hz:g} Hz; "
                "sample at its rate or a multiple, or calibrate again"
            )


def open_decoder(
    model: AnyModel | Sequence[AnyModel],
    rate_hz: float,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
    updates: bool = True,
) -> Decoder:
    """A streaming decoder for samples in µV at `rate_hz`, with one site for each model.

    Without `updates`, a grid's separation vectors and centroids stay as calibrated.
    """
    models = list(model) if isinstance(model, Sequence) else [model]
    chosen = find_method(method, estimator)
    check_models(models, rate_hz, method)
    n_path = check_paths(METHODS[method] if n_path is None else n_path)
    if grids := [one for one in models if isinstance(one, GridModel)]:
        return GridDecoder(grids, rate_hz, choose_device(backend, grids[0]), n_path, updates)
    if not updates:
        raise InputError(
            "only a grid's updates can be turned off; drop --no-updates or updates = false"
        )
    needles = [one for one in models if isinstance(one, Model)]
    make_filter = choose_filter(backend, chosen, len(needles), n_path)
    return NeedleDecoder(needles, rate_hz, n_path=n_path, method=chosen, make_filter=make_filter)
