"""A budget of current over time, which spares the motors and their cables in a long hold."""

from collections.abc import Sequence

from firmware_bridge.hand import FULL_LIMIT, N_JOINTS

FULL_MA = FULL_LIMIT / 10
EASING = 0.3  # the last part of the budget, over which the current falls, so that nothing jerks


class CurrentBudget:
    """An I²t model for each motor: dH/dt = I² - hold², with H never below 0.

    A stalled motor may take FULL_MA for about `full_s`, and `hold_ma` for ever.
    """

    def __init__(self, hold_ma: float, full_s: float) -> None:
        self._hold_ma, self._heat = hold_ma, [0.0] * N_JOINTS
        self._capacity = max(FULL_MA**2 - hold_ma**2, 1.0) * full_s

    def spend(self, currents_ma: Sequence[float], elapsed_s: float) -> None:
        for motor, current_ma in enumerate(currents_ma):
            heat = self._heat[motor] + (current_ma**2 - self._hold_ma**2) * elapsed_s
            self._heat[motor] = min(max(heat, 0.0), self._capacity)

    def allowed_ma(self, motor: int) -> float:
        left = min((1 - self._heat[motor] / self._capacity) / EASING, 1.0)
        return self._hold_ma + (FULL_MA - self._hold_ma) * left
