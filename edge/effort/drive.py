"""The neural drive: how hard the wearer is trying, from the discharges alone."""

import math
from collections.abc import Sequence

from edge.decode.model import MotorUnit
from edge.effort.rates import MEAN_SHARE, UnitRates, follow, ripple_of

SHORTEST_SILENCE_S = 0.1  # recruited units each fire about this often
MISSED = 5  # discharges that were due; regular trains never leave such a gap by chance
FADE_S = 0.015
FADED = 0.3  # a silence that has cut the effort below this share was no accident
FIRM_EFFORT = 0.5
FIRM_DISCHARGES = 4  # fewer can be errors


class NeuralDrive:
    """The units' summed rate, where `reference_hz`, that of the calibration, gives an effort of 1.

    The discharges' own times tell the end and the start of a contraction: a silence cuts the effort
    at once, and `firm_s` is how long a firm contraction has lasted.
    """

    def __init__(self, units: Sequence[MotorUnit], reference_hz: float) -> None:
        self._rates, self._effort = UnitRates(units), 0.0
        self._silence_s, self._patience_s = 0.0, math.inf
        self.revise(units, reference_hz)
        self._end_bout()

    @property
    def relaxed(self) -> bool:
        """Whether a silence is cutting the effort."""
        return self._silence_s > self._patience_s

    def revise(self, units: Sequence[MotorUnit], reference_hz: float) -> None:
        self._rates.revise(units)
        self.reference_hz, self._ripple = reference_hz, ripple_of(len(units))

    def interrupt(self) -> None:
        """What came before a fault is no evidence for a command after it."""
        self._rates.lose_track()
        self._end_bout()

    def _end_bout(self) -> None:
        self.firm_s = self._bout_s = 0.0
        self._bout_count = 0

    def skip(self, elapsed_s: float) -> None:
        """Account for a block that could not be heard."""
        if self._rates.skip(elapsed_s) and not self.relaxed:
            self._silence_s = 0.0

    def advance(self, elapsed_s: float, unit_ids: Sequence[int]) -> float:
        """Account for a block of signal and its discharges, and return the effort."""
        self._silence_s += elapsed_s
        fade = math.exp(min(self._patience_s - self._silence_s, 0) / FADE_S)
        if unit_ids and fade < FADED:
            self._effort *= fade
        pooled_hz = float(self._rates.advance(unit_ids, elapsed_s).sum()) / MEAN_SHARE
        self._effort = follow(self._effort, pooled_hz / self.reference_hz, elapsed_s, self._ripple)
        self._follow_bout(len(unit_ids))
        if unit_ids:
            self._silence_s, fade = 0.0, 1.0
            usual_hz = max(min(self._effort * self.reference_hz, pooled_hz), 1)
            self._patience_s = max(MISSED / usual_hz, SHORTEST_SILENCE_S)
        return fade * self._effort

    def _follow_bout(self, n_discharges: int) -> None:
        """A bout runs from its first discharge to its latest, while their mean rate is firm."""
        firm_hz = FIRM_EFFORT * self.reference_hz
        lasted_s = self._bout_s + self._silence_s
        if self._silence_s > max(SHORTEST_SILENCE_S, 1 / firm_hz) or (
            lasted_s > SHORTEST_SILENCE_S and self._bout_count < firm_hz * lasted_s
        ):
            self._end_bout()
        if n_discharges:
            self._bout_s = lasted_s if self._bout_count else 0.0
            self._bout_count += n_discharges
            firm = self._bout_count >= max(FIRM_DISCHARGES, 1 + firm_hz * self._bout_s)
            self.firm_s = self._bout_s if firm else 0.0
