"""One way to hear an electrode: a high-pass, perhaps the classifier, and the units found with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.decode.needle.model import Whitening
from edge.fit.needle.calibration.band import Band
from edge.fit.needle.calibration.describe import ambiguity_from
from edge.fit.needle.calibration.evidence import total_nats
from edge.fit.needle.calibration.regroup import classify
from edge.fit.needle.calibration.sorting import whitened
from edge.fit.needle.calibration.trains import Signal, Train, decode


@dataclass(frozen=True, eq=False)
class Hearing:
    """`whole` is the recording's usable contacts after the high-pass, in σ."""

    high_pass_hz: float
    noise_uv: NDArray[np.float64]
    whole: Band
    trains: list[Train]
    whitening: Whitening | None = None

    def unbiased(self, signal: Signal, wide: Signal) -> list[Train]:
        """Its trains in a part of the recording, from their waveforms alone."""
        white = whitened(wide, self.whitening) if self.whitening else None
        return decoded(self.trains, signal, white, by_rhythm=False)

    def nats(self, signal: Signal, wide: Signal) -> float:
        return total_nats(train.times_s for train in self.unbiased(signal, wide))


def decoded(
    trains: Sequence[Train], signal: Signal, white: Signal | None, *, by_rhythm: bool = True
) -> list[Train]:
    """Copies, with the marks that a decoder finds. With `white`, it has the classifier."""
    copies = [replace(train) for train in trains]
    decode(signal, copies, by_rhythm=by_rhythm)
    if white is not None and copies:
        classify(white, copies, by_rhythm=by_rhythm)
    return copies


def ambiguities(trains: Sequence[Train], signal: Signal, white: Signal | None) -> list[float]:
    """Known discharges may cover only a part, so the decoder's own stand in for them."""
    unbiased = decoded(trains, signal, white, by_rhythm=False)
    if any(train.given_id is not None for train in trains):
        trains = decoded(trains, signal, white)
    return [ambiguity_from(*pair) for pair in zip(trains, unbiased, strict=True)]
