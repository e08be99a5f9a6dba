"""The real-time half: discharges from the sources, and failed channels from the raw signal."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.ckc.signal import Samples
from kernels.jit import entry, shared

_UNIT = np.dtype(
    [
        ("last", np.int64),  # the row of the last discharge
        ("interval", f32),  # a running mean, in rows
        ("rhythm", f32),  # a running share of intervals near that mean
        ("spike", f32),  # the two centroids
        ("noise", f32),
        ("calibrated", f32, 2),
    ],
    align=True,
)

THRESHOLD = f32(0.55)  # of the way from the noise centroid to the spike centroid
_CENTROID_GAIN = f32(1 / 16)
_RHYTHM_GAIN = f32(1 / 8)


@shared
def _move_centroids(unit: Any, height: Any, runner_up: Any) -> None:
    """Eq 7, within bounds, so that a long silence cannot let the threshold sink into the noise."""
    spike = unit.spike + _CENTROID_GAIN * (height - unit.spike)
    noise = unit.noise + _CENTROID_GAIN * (runner_up - unit.noise)
    unit.spike = min(max(spike, f32(0.75) * unit.calibrated[0]), f32(1.15) * unit.calibrated[0])
    unit.noise = min(max(noise, f32(0.8) * unit.calibrated[1]), f32(1.15) * unit.calibrated[1])


@shared
def _in_rhythm(unit: Any, interval: Any) -> bool:
    """Whether this interval and most recent ones are those of a single neuron."""
    near = abs(interval - unit.interval) < f32(0.45) * unit.interval
    unit.rhythm += _RHYTHM_GAIN * (f32(near) - unit.rhythm)
    unit.interval += _RHYTHM_GAIN * (min(interval, f32(2) * unit.interval) - unit.interval)
    return near and unit.rhythm > f32(0.75)


@entry
def _detect(
    recent: Any, units: Any, reach: int, refractory: int, first: int, learn: bool, out: Any
) -> int:
    """Judge `recent` (rows, units) less `reach` rows at each end, into `out` (row, unit, sure)."""
    n = 0
    for at in range(reach, len(recent) - reach):
        for index in range(len(units)):
            unit, height, row = units[index], recent[at, index], first + at
            if height <= unit.noise + THRESHOLD * (unit.spike - unit.noise):
                continue
            is_peak, runner_up = row - unit.last >= refractory, f32(0)
            for away in range(1, reach + 1):
                before, after = recent[at - away, index], recent[at + away, index]
                is_peak &= (height > before) & (height >= after)
                runner_up = max(runner_up, before, after) if away > 4 else runner_up
            if is_peak:
                sure = _in_rhythm(unit, f32(row - unit.last)) and height < f32(1.6) * unit.spike
                out[n, 0], out[n, 1], out[n, 2], unit.last = row, index, sure, row
                n += 1
                if learn and sure:
                    _move_centroids(unit, height, runner_up)
    return n


class Detector:
    """Finds the peaks of the sources, and sorts them by two moving centroids (algorithm 1).

    A row is judged once `reach` later ones are known, so a block's edge changes nothing.
    """

    def __init__(
        self, heights: Samples, intervals: Samples, block: int, reach: int, refractory: int
    ) -> None:
        """`heights` is (units, 2), the spike and noise centroids. Durations are in rows."""
        self._reach, self._refractory, self._block = reach, refractory, block
        self.units = np.zeros(len(heights), _UNIT)
        self.units["calibrated"], (self.units["spike"], self.units["noise"]) = heights, heights.T
        self.units["last"], self.units["interval"], self.units["rhythm"] = -(1 << 30), intervals, 1
        self.recent = np.zeros((block + 2 * reach, len(heights)), f32)
        self._found = np.zeros((block * len(heights), 3), np.int64)
        self.push(self.recent[:block], 0, False)  # compiles

    def push(self, sources: Samples, first: int, learn: bool) -> list[tuple[int, int, int]]:
        """Take `block` rows, from row `first` on. Returns (row, unit, whether to learn from it)."""
        recent, reach = self.recent, self._reach
        recent[: 2 * reach] = recent[self._block :]
        recent[2 * reach :] = sources
        n = _detect(
            recent, self.units, reach, self._refractory, first - 2 * reach, learn, self._found
        )
        return list(map(tuple, self._found[:n].tolist()))


@entry
def mark_failed(raw: Any, offset: Any, far: float, clean_at: Any, until: int) -> None:
    """Set `clean_at` for channels of `raw` (samples, channels) that are constant, or flat far out."""
    for channel in range(raw.shape[1]):
        repeats = railed = 0
        for n in range(1, len(raw)):
            same = raw[n, channel] == raw[n - 1, channel]
            repeats += same
            railed += same & (abs(raw[n, channel] - offset[channel]) > far)
        if repeats == len(raw) - 1 or 5 * railed >= len(raw):
            clean_at[channel] = until
