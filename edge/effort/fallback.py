"""The signal's amplitude, which takes over when the decoder cannot explain what it hears."""

import math
from collections import deque

from kernels.quality import HOP_S, LASTING_HOPS

WINDOW_S = 0.08
N_WINDOWS = 5  # their median is taken, so a brief artefact counts for nothing
SMOOTHING_S = 0.1
HANDOVER_S = 0.3
ENTER, LEAVE = 0.4, 0.25  # shares of the signal that are unexplained
MIN_EFFORT = 0.5  # a signal weaker than this is never taken for a contraction by its amplitude
QUIET_POWER = 2.0  # times the background's
RELAXED_S = 0.09  # that quiet for so long, the muscle has let go, whatever the windows still hold
HOLD_OFF_S = 0.4
FAULT_S = LASTING_HOPS * HOP_S  # blanking this long is a fault, and no waveform
FAULT_HOLD_OFF_S = (
    1.5  # how long the energy of a loud fault can pass for an unexplained contraction
)
_RECENT_S, _FADE_S = 0.004, 0.012


class Fallback:
    """Blends the neural drive with the amplitude. `weight` is the amplitude's share, from 0 to 1."""

    def __init__(self, resting_power: float) -> None:
        self.weight = self.amplitude = 0.0
        self.active = False
        self._resting_power = resting_power
        self._windows = deque([0.0] * N_WINDOWS, maxlen=N_WINDOWS)
        self._energy = self._filled_s = self._level = 0.0
        self._recent = self._quiet_s = self._muscle_s = self._hold_off_s = 0.0
        self._gap_s = self._fault_hold_off_s = 0.0

    def hold_off(self) -> None:
        """After an artefact, its like may pass unseen, so the amplitude gains no say for a while."""
        self._hold_off_s = HOLD_OFF_S

    def skip(self, elapsed_s: float) -> None:
        """A blanked block, which the decoder still counts as unexplained."""
        self._gap_s += elapsed_s
        if self._gap_s > FAULT_S:
            self._fault_hold_off_s = FAULT_HOLD_OFF_S

    def blend(
        self, drive: float, power: float, unexplained: float, elapsed_s: float, muscle: bool = True
    ) -> float:
        """The effort. `drive` and `power` are both 1 at the effort of the calibration.

        Only signal that passes for `muscle` has an amplitude.
        """
        self._energy += power * elapsed_s * muscle
        self._muscle_s += elapsed_s * muscle
        self._filled_s, self._hold_off_s = self._filled_s + elapsed_s, self._hold_off_s - elapsed_s
        if self._filled_s >= WINDOW_S:
            mostly_muscle = self._muscle_s > self._filled_s / 2
            most = sorted(self._windows)[N_WINDOWS // 2] if self._hold_off_s > 0 else math.inf
            self._windows.append(min(self._energy / self._muscle_s, most) if mostly_muscle else 0.0)
            self._energy = self._filled_s = self._muscle_s = 0.0
            excess = sorted(self._windows)[N_WINDOWS // 2] - self._resting_power
            self._level = math.sqrt(max(excess, 0) / (1 - self._resting_power))
        self.amplitude += (min(self._level, 3) - self.amplitude) * min(elapsed_s / SMOOTHING_S, 1)
        self._recent += (power - self._recent) * min(elapsed_s / _RECENT_S, 1)
        quiet = self._recent < min(QUIET_POWER * self._resting_power, self._level**2 / 2)
        self._quiet_s = self._quiet_s + elapsed_s if quiet else 0.0
        if self._quiet_s > RELAXED_S:
            self.amplitude *= math.exp(-elapsed_s / _FADE_S)
        self._gap_s = 0.0
        self._fault_hold_off_s = (self._fault_hold_off_s - elapsed_s) * (unexplained > ENTER)
        if self.active:
            self.active = unexplained > LEAVE and self._level > MIN_EFFORT / 3
        else:
            believed = self._hold_off_s <= 0 and self._fault_hold_off_s <= 0
            self.active = believed and unexplained > ENTER and self._level > MIN_EFFORT
        step = elapsed_s / HANDOVER_S * (1 if self.active else -1)
        self.weight = min(max(self.weight + step, 0.0), 1.0)
        return drive + self.weight * max(self.amplitude - drive, 0.0)
