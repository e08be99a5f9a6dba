"""Each unit's firing rate at this moment, and a smoothing that hides no change."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from edge.decode.model import MotorUnit

# Rates are in multiples of the unit's own at the fitting.
FIRST = 0.9  # after a pause: a neuron starts at once, near its lowest rate
FIRST_WAIT = 0.75  # the rate by which its second discharge is then due
FASTEST, FASTEST_WAIT = 1.5, 1.2  # a shorter interval is more likely an error
EARLIER = 0.45  # the weight of the rate so far, against the newest interval
PAUSE_S = 0.25
DUE, MISSING = 1.0, 1.42  # intervals since the last discharge, between which the rate fades to 0
MEAN_SHARE = 0.985  # of a steady rate, that is left by that fading
EARLIEST = 0.7  # of an interval: from then on, a discharge may have fallen into a gap
UNHEARD = 1.3  # intervals, after which none is presumed: gap after gap keeps no silent unit alive
MOST_ACROSS = 3  # intervals across a gap; more say nothing about the rate
ROUND_UP = 0.3  # in counting them: at 0.5, a rate too high feeds itself
SLOW_S, FAST_S = 0.25, 0.01
# A ripple at rest, and how it grows for each 1 of effort. A larger change is followed at FAST_S.
LEAST_RIPPLE, RIPPLE = 0.06, 0.33
UNIT_RIPPLE = 1.8  # times one unit's part of the effort, which a missed discharge takes away


class UnitRates:
    """An interval tells the rate as soon as it ends, where a count needs several discharges.

    So a rate is held from one discharge until the next is due, and then fades.
    """

    def __init__(self, units: Sequence[MotorUnit]) -> None:
        self._now_s, self._place = 0.0, dict[int, int]()
        self._state = np.zeros((5, 0))
        self.revise(units)

    def revise(self, units: Sequence[MotorUnit]) -> None:
        """Units that stay keep their state."""
        silent = np.array([[0.0], [-1e9], [1.0], [1.0], [0.0]])
        columns = [self._place.get(unit.unit_id, -1) for unit in units]
        self._state = np.hstack([self._state, silent])[:, columns]
        self._rate_hz, self._last_s, self._wait_s, self._first, self._unheard_s = self._state
        self._place = {unit.unit_id: k for k, unit in enumerate(units)}
        self._usual_hz = [max(unit.rate_hz, 1 / PAUSE_S) for unit in units]

    def advance(self, unit_ids: Iterable[int], elapsed_s: float) -> NDArray[np.float64]:
        """In Hz, after a block with those discharges. One lone discharge is taken for an error."""
        self._now_s += elapsed_s
        for unit in unit_ids:
            if (k := self._place.get(unit)) is not None:
                self._fire(k, self._now_s - elapsed_s / 2)
        left = MISSING - (self._now_s - self._last_s) / self._wait_s
        rates_hz = self._rate_hz * np.minimum(np.maximum(left, 0) / (MISSING - DUE), 1)
        if np.count_nonzero(rates_hz) == 1:
            rates_hz *= 1 - self._first
        return np.asarray(rates_hz)

    def skip(self, elapsed_s: float) -> bool:
        """A gap that could not be heard. A unit that came due in it is presumed to have fired.

        Else each lost discharge would read as a dip in the effort, and each kept one as a rise.
        Returns whether any was presumed.
        """
        age_s = self._now_s - self._last_s
        running = (age_s > 0) & (age_s < MISSING * self._wait_s)
        running &= self._unheard_s < UNHEARD * self._wait_s
        due = running & (age_s + elapsed_s >= EARLIEST * self._wait_s)
        self._last_s[running] -= elapsed_s
        self._last_s[due] = self._now_s
        self._unheard_s += np.where(due, age_s + elapsed_s, elapsed_s * ~running)
        return bool(due.any())

    def lose_track(self) -> None:
        """After a fault, nothing is presumed of a unit until it has been heard again."""
        self._unheard_s[:] = (MOST_ACROSS + 1) * PAUSE_S

    def _fire(self, k: int, time_s: float) -> None:
        usual_hz, interval_s = self._usual_hz[k], time_s - self._last_s[k]
        self._last_s[k], self._first[k] = time_s, interval_s > PAUSE_S
        whole_s, self._unheard_s[k] = interval_s + self._unheard_s[k], 0.0
        across = whole_s > interval_s
        n_intervals = max(int(whole_s * self._rate_hz[k] + ROUND_UP), 1) if across else 1
        if interval_s > PAUSE_S:
            self._rate_hz[k], self._wait_s[k] = FIRST * usual_hz, 1 / (FIRST_WAIT * usual_hz)
        elif n_intervals <= MOST_ACROSS:
            newest_hz = 1 / max(whole_s / n_intervals, 1 / (FASTEST * usual_hz))
            self._rate_hz[k] = rate_hz = EARLIER * self._rate_hz[k] + (1 - EARLIER) * newest_hz
            self._wait_s[k] = 1 / min(rate_hz, FASTEST_WAIT * usual_hz)


def ripple_of(n_units: int) -> float:
    return max(RIPPLE, UNIT_RIPPLE / max(n_units, 1))


def follow(value: float, target: float, elapsed_s: float, ripple: float = RIPPLE) -> float:
    """One step of a low-pass that is slow on a ripple, and fast on a change."""
    change = (target - value) / (LEAST_RIPPLE + ripple * value)
    per_s = min(1 / SLOW_S + change**4 / FAST_S, 1 / FAST_S)
    return target + (value - target) * math.exp(-per_s * elapsed_s)
