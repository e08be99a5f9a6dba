"""Discharges in memory, whatever file they came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Spikes:
    """Discharges in time order: seconds from the start of the recording, and unit numbers."""

    onset_s: NDArray[np.float64]
    unit_id: NDArray[np.int64]

    @classmethod
    def of(cls, onset_s: ArrayLike, unit_id: ArrayLike) -> "Spikes":
        times, units = np.asarray(onset_s, np.float64), np.asarray(unit_id, np.int64)
        order = np.lexsort((units, times))
        return cls(times[order], units[order])

    def __len__(self) -> int:
        return len(self.onset_s)

    def between(self, start_s: float = 0.0, stop_s: float | None = None) -> "Spikes":
        kept = (self.onset_s >= start_s) & (self.onset_s < (np.inf if stop_s is None else stop_s))
        return Spikes(self.onset_s[kept], self.unit_id[kept])

    def trains(self) -> dict[int, NDArray[np.float64]]:
        return {int(unit): self.onset_s[self.unit_id == unit] for unit in np.unique(self.unit_id)}


def parse_event(place: str, time: str | None, unit: str | None) -> tuple[float, int]:
    """A row's time in seconds and its unit. Times have no thousands, so a comma is a decimal mark."""
    try:
        time_s, number = (
            float((cell or "").replace(",", ".").replace("\u2212", "-")) for cell in (time, unit)
        )
        if abs(time_s) < 1e9 and number.is_integer() and abs(number) < 2**30:
            return time_s, int(number)
    except ValueError:
        pass
    raise InputError(
        f"{place} has the time {time or ''!r} and the unit {unit or ''!r}; "
        "give seconds and a whole number"
    )
