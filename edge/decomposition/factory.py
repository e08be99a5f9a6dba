"""The way to a decoder."""

from collections.abc import Sequence

from edge.decomposition.backends import choose_filter
from edge.decomposition.choices import MAX_SITES, METHODS
from edge.decomposition.decoder import Decoder, check_paths
from edge.decomposition.methods import find_method
from edge.decomposition.model import Model
from edge.decomposition.needle_decoder import NeedleDecoder
from edge.decomposition.quality import check_rate
from edge.errors import InputError
from kernels.beam.layout import MAX_UNITS


def check_models(models: Sequence[Model], rate_hz: float) -> None:
    if not 1 <= len(models) <= MAX_SITES:
        raise InputError(f"{len(models)} models is out of range; give 1 to {MAX_SITES}")
    check_rate(rate_hz, "the signal")
    for model in models:
        if not 1 <= len(model.all_units) <= MAX_UNITS:
            raise InputError(f"a model has {len(model.all_units)} units; give 1 to {MAX_UNITS}")


def open_decoder(
    model: Model | Sequence[Model],
    rate_hz: float,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
) -> Decoder:
    """A streaming decoder for samples in µV at `rate_hz`, with one site for each model."""
    models = list(model) if isinstance(model, Sequence) else [model]
    check_models(models, rate_hz)
    chosen = find_method(method, estimator)
    n_path = check_paths(METHODS[method] if n_path is None else n_path)
    make_filter = choose_filter(backend, chosen, len(models), n_path)
    return NeedleDecoder(models, rate_hz, n_path=n_path, method=chosen, make_filter=make_filter)
