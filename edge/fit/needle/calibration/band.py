"""A recording after a filter, computed part by part, so that a long one is never in memory twice."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.fit.needle.calibration.trains import Signal
from kernels.frontend import Biquad, FrontEnd
from kernels.whole import filter_part, n_outputs


@dataclass(frozen=True, eq=False)
class Band:
    """The `contacts` of `samples` on the fine grid, each less its offset and over its scale."""

    samples: Signal
    design: FrontEnd
    contacts: NDArray[np.int64]
    offset: Signal
    scale: Signal

    @classmethod
    def of(
        cls, samples: Signal, rate_hz: float, biquad: Biquad, wanted: NDArray[np.bool_]
    ) -> "Band":
        zeros = np.zeros(wanted.sum(), np.float32)
        return cls(samples, FrontEnd(rate_hz, biquad), np.flatnonzero(wanted), zeros, zeros + 1)

    def __len__(self) -> int:
        return n_outputs(self.design, len(self.samples))

    def over(self, scale: NDArray[np.floating]) -> "Band":
        return replace(self, scale=(self.scale * scale).astype(np.float32))

    def part(self, start: int, stop: int) -> Signal:
        stop = min(stop, len(self))
        columns = [filter_part(self.design, self.samples[:, k], start, stop) for k in self.contacts]
        return (np.stack(columns, axis=1) - self.offset) / self.scale
