"""All that the rest of the product asks of a kind of electrode."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.decoder import Decoder
from edge.decode.model import AnyModel
from edge.decode.stored import Arrays

M = TypeVar("M", bound=AnyModel)


@dataclass(frozen=True)
class Fitting:
    """What the user adds to a calibration. A kind refuses what it cannot use."""

    spikes: Spikes | None  # known discharges, in the time of the part that is calibrated
    mains_hz: float | None
    advance: Callable[[float], None]  # takes the share done
    resting: NDArray[np.bool_] | None = None  # for each sample, if there are prompts


@dataclass(frozen=True)
class Decoding:
    """The options of `open_decoder`."""

    n_path: int | None = None
    backend: str = "auto"
    method: str = "default"
    estimator: str | None = None
    updates: bool = True
    first_sample: int = 0  # where the filter's counters start, so that a soak can make them wrap


@dataclass(frozen=True, eq=False)
class Prepared:
    """A whole recording as a decoder can take it: finite, and at a rate that suits the model."""

    samples: NDArray[np.float32]
    rate_hz: float
    gaps_s: NDArray[np.float64]  # rows of (start, stop)


class Learner(Protocol):
    """Keeps one model right. A kind that has one opens `Revisable` decoders."""

    period_s: float  # of signal, between lessons

    def hear(self, samples_uv: NDArray[np.float32]) -> None:
        """The next few seconds, with NaN for whatever must not be learned from."""

    def revise(self) -> AnyModel | None:
        """A lesson. It gives a model only if that explains fresh signal better than the last."""


class Kind(Protocol[M]):
    name: str  # in model files, and the `kind` of its models
    label: str  # for people
    max_lag_s: float  # between two markings of one unit
    longest_s: float  # of a recording, that calibration can use

    @property
    def learner(self) -> Callable[[M, float], Learner] | None:
        """Makes one from a model and the signal's rate, if this kind has any."""

    def takes(self, recording: Recording) -> bool:
        """Whether a recording that comes without a model is of this kind."""

    def calibrate(self, recording: Recording, fitting: Fitting) -> M: ...

    def check(self, models: Sequence[M], rate_hz: float, method: str) -> None:
        """Raise InputError unless these models can stream together."""

    def open_decoder(self, models: Sequence[M], rate_hz: float, options: Decoding) -> Decoder: ...

    def prepare(self, recording: Recording, model: M) -> Prepared:
        """Raises InputError if the recording is useless, or does not fit the model."""

    def filtered(self, recording: Recording, model: M) -> tuple[NDArray[np.float32], float]:
        """The strongest channel as the decoder hears it, and its rate, for drawing."""

    def to_arrays(self, model: M) -> dict[str, Any]:
        """The model's part of its file."""

    def from_arrays(self, stored: Arrays) -> M:
        """Raises ValueError, naming what is wrong."""
