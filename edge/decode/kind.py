"""All that decoding asks of a kind of electrode. `edge.fit.kind` has the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from edge.decode.decoder import Decoder
from edge.decode.model import AnyModel
from edge.decode.stored import Arrays

M = TypeVar("M", bound=AnyModel)


@dataclass(frozen=True)
class Decoding:
    """The options of `open_decoder`."""

    n_path: int | None = None
    backend: str = "auto"
    method: str = "default"
    estimator: str | None = None
    updates: bool = True
    first_sample: int = 0  # where the filter's counters start, so that a soak can make them wrap
    threads: int = 1


class Kind(Protocol[M]):
    name: str  # in model files, and the `kind` of its models
    max_lag_s: float  # between two markings of one unit
    learns: bool  # if so, its decoders are `Revisable`

    def check(self, models: Sequence[M], rate_hz: float, method: str) -> None:
        """Raise InputError unless these models can stream together."""

    def open_decoder(self, models: Sequence[M], rate_hz: float, options: Decoding) -> Decoder: ...

    def to_arrays(self, model: M) -> dict[str, Any]:
        """The model's part of its file."""

    def from_arrays(self, stored: Arrays) -> M:
        """Raises ValueError, naming what is wrong."""
