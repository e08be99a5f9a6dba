"""The signal's amplitude, which takes over when the decoder cannot explain what it hears."""

import math
from collections import deque

WINDOW_S = 0.08
N_WINDOWS = 5  # their median is taken, so a brief artefact counts for nothing
SMOOTHING_S = 0.1
HANDOVER_S = 0.3
ENTER, LEAVE = 0.4, 0.25  # shares of the signal that are unexplained
MIN_EFFORT = 0.5  # a signal weaker than this is never taken for a contraction by its amplitude


class Fallback:
    """Blends the neural drive with the amplitude. `weight` is the amplitude's share, from 0 to 1."""

    def __init__(self, resting_power: float) -> None:
        self.weight = self.amplitude = 0.0
        self.active = False
        self._resting_power = resting_power
        self._windows = deque([0.0] * N_WINDOWS, maxlen=N_WINDOWS)
        self._energy = self._filled_s = self._level = 0.0

    def blend(self, drive: float, power: float, unexplained: float, elapsed_s: float) -> float:
        """The effort. `drive` and `power` are both 1 at the effort of the calibration."""
        self._energy += power * elapsed_s
        self._filled_s += elapsed_s
        if self._filled_s >= WINDOW_S:
            self._windows.append(self._energy / self._filled_s)
            self._energy = self._filled_s = 0.0
            excess = sorted(self._windows)[N_WINDOWS // 2] - self._resting_power
            self._level = math.sqrt(max(excess, 0) / (1 - self._resting_power))
        self.amplitude += (min(self._level, 3) - self.amplitude) * min(elapsed_s / SMOOTHING_S, 1)
        if self.active:
            self.active = unexplained > LEAVE and self._level > MIN_EFFORT / 3
        else:
            self.active = unexplained > ENTER and self._level > MIN_EFFORT
        step = elapsed_s / HANDOVER_S * (1 if self.active else -1)
        self.weight = min(max(self.weight + step, 0.0), 1.0)
        return drive + self.weight * max(self.amplitude - drive, 0.0)
