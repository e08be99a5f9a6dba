"""After a revision of the model, the effort moves to its new value slowly, and the hand with it."""

import math

SLEW_S = 3.0
DRIFT_PER_S = 0.25  # of the calibration's effort: slow enough for a wearer to see, and to answer
IN_USE = 0.1  # a weaker effort holds nothing
SMOOTHING_S = 0.15  # about the drive's


class SlewLimit:
    """The amplitude, which no revision changes, tells what change the wearer meant."""

    def __init__(self) -> None:
        self._power = self._start_power = self._start = 0.0
        self._since_s = math.inf

    def begin(self, effort: float) -> None:
        if effort >= IN_USE and self._power > 0:
            self._start, self._start_power, self._since_s = effort, self._power, 0.0

    def limit(self, effort: float, power: float, elapsed_s: float, relaxed: bool) -> float:
        self._power += (power - self._power) * min(elapsed_s / SMOOTHING_S, 1)
        self._since_s = math.inf if relaxed else self._since_s + elapsed_s
        if self._since_s > SLEW_S:
            return effort
        meant, slack = math.sqrt(self._power / self._start_power), DRIFT_PER_S * self._since_s
        low, high = self._start * min(meant, 1) - slack, self._start * max(meant, 1) + slack
        return min(max(effort, low), high)
