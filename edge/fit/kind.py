"""All that calibration, learning and a whole recording ask of a kind of electrode."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.model import AnyModel


@dataclass(frozen=True)
class CalibrationOptions:
    """What the user adds to a calibration. A kind refuses what it cannot use."""

    spikes: Spikes | None  # known discharges, in the time of the part that is calibrated
    mains_hz: float | None
    advance: Callable[[float], None]  # takes the share done
    resting: NDArray[np.bool_] | None = None  # for each sample, if there are prompts
    earlier: AnyModel | None = None  # whose units are sought first, and keep their numbers


@dataclass(frozen=True, eq=False)
class Prepared:
    """A whole recording as a decoder can take it: finite, and at a rate that suits the model."""

    samples: NDArray[np.float32]
    rate_hz: float
    gaps_s: NDArray[np.float64]  # rows of (start, stop)


class Learner(Protocol):
    """Keeps one model right. A kind that has one opens `Revisable` decoders."""

    def hear(self, samples_uv: NDArray[np.float32]) -> None:
        """The next few seconds, with NaN for whatever must not be learned from."""

    def revise(self) -> AnyModel | None:
        """One update. It gives a model only if that explains fresh signal better than the last."""


M = TypeVar("M", bound=AnyModel)


class Fitter(Protocol[M]):
    name: str  # that of its `Kind`
    longest_s: float  # of a recording, that calibration can use

    @property
    def learner(self) -> Callable[[M, float], Learner] | None:
        """Makes one from a model and the signal's rate, if its `Kind` learns."""

    def calibrate(self, recording: Recording, fitting: CalibrationOptions) -> M: ...

    def prepare(self, recording: Recording, model: M) -> Prepared:
        """Raises InputError if the recording is useless, or does not fit the model."""

    def filtered(self, recording: Recording, model: M) -> tuple[NDArray[np.float32], float]:
        """The strongest channel as the decoder hears it, and its rate, for drawing."""
