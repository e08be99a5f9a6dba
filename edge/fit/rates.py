"""Each unit's firing rate at every moment of a fitting, which the map of functions is fitted to."""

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


class UnitRates:
    """An interval tells the rate as soon as it ends, where a count needs several discharges.

    So a rate is held from one discharge until the next is due, and then fades.
    """

    def __init__(self, units: Sequence[MotorUnit]) -> None:
        self._now_s, self._place = 0.0, {unit.unit_id: k for k, unit in enumerate(units)}
        self._usual_hz = [max(unit.rate_hz, 1 / PAUSE_S) for unit in units]
        self._rate_hz, self._last_s = np.zeros(len(units)), np.full(len(units), -1e9)
        self._wait_s, self._first = np.ones((2, len(units)))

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

    def _fire(self, k: int, time_s: float) -> None:
        usual_hz, interval_s = self._usual_hz[k], time_s - self._last_s[k]
        self._last_s[k], self._first[k] = time_s, interval_s > PAUSE_S
        if interval_s > PAUSE_S:
            self._rate_hz[k], self._wait_s[k] = FIRST * usual_hz, 1 / (FIRST_WAIT * usual_hz)
        else:
            newest_hz = 1 / max(interval_s, 1 / (FASTEST * usual_hz))
            self._rate_hz[k] = rate_hz = EARLIER * self._rate_hz[k] + (1 - EARLIER) * newest_hz
            self._wait_s[k] = 1 / min(rate_hz, FASTEST_WAIT * usual_hz)
