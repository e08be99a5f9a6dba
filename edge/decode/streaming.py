"""The way to a decoder."""

from collections.abc import Sequence

from edge.base.cores import n_cores
from edge.base.errors import InputError
from edge.decode.adaptation.client import BackgroundClient, can_learn
from edge.decode.choices import MAX_SITES
from edge.decode.decoder import Decoder
from edge.decode.kind import Decoding
from edge.decode.kinds import kind_of
from edge.decode.model import AnyModel


def check_models(models: Sequence[AnyModel], rate_hz: float, method: str = "default") -> None:
    if not 1 <= len(models) <= MAX_SITES:
        raise InputError(f"{len(models)} models is out of range; give 1 to {MAX_SITES}")
    check_fitted_together(models)
    kind_of(models[0]).check(models, rate_hz, method)


def check_fitted_together(models: Sequence[AnyModel]) -> None:
    if len({model.kind for model in models}) > 1:
        raise InputError("the models mix grids, needles or amplitudes; use one kind at a time")
    fittings = {m.functions and (m.functions.names, m.functions.knots.tobytes()) for m in models}
    if len(fittings) > 1:
        raise InputError(
            "the models' functions were not fitted together; run `myoedge calibrate -c`"
        )


def check_refittable(models: Sequence[AnyModel]) -> None:
    if not (models and models[0].functions and models[0].functions.patterns):
        raise InputError("only a model of amplitudes from this release can be refitted; fit afresh")


def check_learning(models: Sequence[AnyModel], method: str) -> None:
    if not can_learn(models, method):
        raise InputError(
            "only the default method learns, and only intramuscular units; decode without learning"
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
    learn: bool = False,
    threads: int | None = None,
) -> Decoder:
    """A streaming decoder for samples in µV at `rate_hz`, with one site for each model.

    Without `updates`, a grid's separation vectors and centroids stay as calibrated. With `learn`,
    a process of low priority revises intramuscular models while they are in use. The decoder then
    has `models`, the revisions in use, and `close()`. Intramuscular sites and groups of contacts
    share `threads`, by default one for each core. The discharges are the same for any number.
    """
    models = list(model) if isinstance(model, Sequence) else [model]
    check_models(models, rate_hz, method)
    if threads is not None and threads < 1:
        raise InputError(f"{threads} threads is out of range; ask for at least 1")
    options = Decoding(n_path, backend, method, estimator, updates, threads=threads or n_cores())
    decoder = kind_of(models[0]).open_decoder(models, rate_hz, options)
    if not learn:
        return decoder
    from edge.decode.adaptation.decoder import LearningDecoder  # the service has its own

    check_learning(models, method)
    return LearningDecoder(decoder, BackgroundClient(models, rate_hz))
