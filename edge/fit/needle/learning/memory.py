"""The recent signal that is worth learning from: contractions, with nothing wrong in them."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, binary_opening, uniform_filter1d

from edge.decode.needle.model import NeedleModel
from edge.decode.rhythm import PAUSE_S
from edge.fit.gaps import bridge_gaps
from edge.fit.needle.calibration.loudness import SMOOTHING_STEPS, STEP, by_step
from edge.fit.needle.calibration.trains import Signal
from kernels import quality
from kernels.beam.layout import FINE_RATE_HZ
from kernels.frontend import WIDE
from kernels.whole import filter_whole

KEPT_STEPS = 180  # of contraction: a unit that fires in a tenth of them can still be found
PAUSE_STEPS = round(PAUSE_S * FINE_RATE_HZ / STEP)  # what is kept of a rest, as silence
SPOILED_REACH = 2  # steps on either side of a fault
ACTIVE_SHARE = 0.04  # of the calibration's power beyond the noise: one small unit gives as much
OVER_TONIC = 2.0  # times the power of the units that fire at rest
ABSENT_SHARE = 0.8  # of a chunk; a contact that lacks as much is learned without
_NOT_MUSCLE = quality.NOISE | quality.BUZZ


@dataclass(frozen=True, eq=False)
class Take:
    """Signal in µV on the fine grid, of the contacts in use. It is 0 where nothing was kept."""

    filtered: Signal
    wide: Signal
    active: NDArray[np.bool_]  # for each step

    def part(self, start: int, stop: int | None = None) -> "Take":
        rows = slice(start * STEP, None if stop is None else stop * STEP)
        return Take(self.filtered[rows], self.wide[rows], self.active[start:stop])


def _clipped(samples_uv: Signal) -> NDArray[np.bool_]:
    """Three samples in a row at a contact's extreme: it is at the rail, or flat."""
    top, bottom = np.fmax.reduce(samples_uv), np.fmin.reduce(samples_uv)
    extreme = (samples_uv == top) | (samples_uv == bottom)
    return np.asarray(binary_opening(extreme, np.ones((3, 1))))


class Memory:
    """`hear` takes samples in µV, with NaN where the service saw a fault or left a contact out."""

    def __init__(self, model: NeedleModel, rate_hz: float) -> None:
        self.in_use = model.usable
        self.n_fresh = 0  # active steps; the learner resets it
        self._model, self._rate_hz = model, rate_hz
        self._texture = quality.SignalQuality(rate_hz, model.bands, model.background)
        self._steps: deque[tuple[Signal, Signal] | None] = deque()  # None in a pause
        tonic = sum(
            unit.rate_hz * np.mean(np.sum(model.in_sigma(unit.template_uv) ** 2, axis=0))
            for unit in model.units
            if unit.tonic
        )
        self._resting = 1 + ACTIVE_SHARE * model.effort_power + OVER_TONIC * tonic / FINE_RATE_HZ

    @property
    def n_active(self) -> int:
        return sum(step is not None for step in self._steps)

    def hear(self, samples_uv: NDArray[np.float32]) -> None:
        missing = ~np.isfinite(samples_uv) | _clipped(samples_uv)
        in_use = self._model.usable & (missing.mean(axis=0) < ABSENT_SHARE)
        if (
            not in_use.any()
            or len(samples_uv) < SMOOTHING_STEPS * STEP / FINE_RATE_HZ * self._rate_hz
        ):
            self._pause(PAUSE_STEPS)
            return
        if (in_use != self.in_use).any():
            self.in_use = in_use
            self.keep_last(0)
        whole = np.zeros_like(samples_uv)
        for k in np.flatnonzero(in_use):
            whole[:, k] = bridge_gaps(samples_uv[:, k], missing[:, k])
        padded = np.pad(whole[:, in_use], ((0, round(0.002 * self._rate_hz)), (0, 0)), "edge")
        filtered = filter_whole(padded, self._rate_hz, self._model.biquad)
        wide = filter_whole(padded, self._rate_hz, WIDE)
        wide -= np.median(wide, axis=0)
        power = by_step(filtered / self._model.noise_uv[in_use].astype(np.float32))
        active = uniform_filter1d(power, SMOOTHING_STEPS) > self._resting
        active &= ~self._spoiled(whole, np.any(missing[:, in_use], 1), len(power))
        for step, kept in enumerate(active.tolist()):
            if kept:
                rows = slice(step * STEP, (step + 1) * STEP)
                self._steps.append((filtered[rows].copy(), wide[rows].copy()))
            else:
                self._pause(1)
        self.n_fresh += int(active.sum())
        self.keep_last(KEPT_STEPS)

    def keep_last(self, n_active: int) -> None:
        excess = self.n_active - n_active
        while self._steps and (excess > 0 or self._steps[0] is None):
            excess -= self._steps.popleft() is not None

    def take(self, n_active: int = KEPT_STEPS) -> Take:
        """The newest `n_active` steps of contraction, with their pauses."""
        silence = np.zeros((STEP, self.in_use.sum()), np.float32)
        active = np.array([step is not None for step in self._steps])
        first = int(np.flatnonzero(active)[-n_active:][0])
        steps = list(self._steps)[first:]
        filtered, wide = zip(*(step or (silence, silence) for step in steps), strict=True)
        return Take(np.concatenate(filtered), np.concatenate(wide), active[first:])

    def _pause(self, n_steps: int) -> None:
        for _ in range(n_steps):
            if any(self._steps[-k] for k in range(1, min(PAUSE_STEPS, len(self._steps)) + 1)):
                self._steps.append(None)

    def _spoiled(
        self, whole: Signal, missing: NDArray[np.bool_], n_steps: int
    ) -> NDArray[np.bool_]:
        """For each step, whether a fault or something that is not muscle lies near it."""
        spoiled, size = np.zeros(n_steps, bool), STEP / FINE_RATE_HZ * self._rate_hz
        for k in range(n_steps):
            rows = slice(round(k * size), round((k + 1) * size))
            verdicts = [self._texture.push(block) for block in np.array_split(whole[rows], 10)]
            foreign = any(verdict & _NOT_MUSCLE for verdict in verdicts)
            spoiled[k] = foreign or missing[rows].any()
        return binary_dilation(spoiled, iterations=SPOILED_REACH)
