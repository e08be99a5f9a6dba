"""The neural drive: how hard the wearer is trying, from the discharges alone."""

import math

SMOOTHING_S = 0.09
SHORTEST_SILENCE_S = 0.1  # recruited units each fire about this often
MISSED = 5  # discharges that were due; regular trains never leave such a gap by chance
FADE_S = 0.015
FADED = 0.3  # a silence that has cut the effort below this share was no accident
FIRM_EFFORT = 0.5
FIRM_DISCHARGES = 4  # fewer can be errors


class NeuralDrive:
    """The pooled discharge rate through two leaky integrators, like a muscle's twitch.

    The effort is 1 at `reference_hz`, the pooled rate of the calibration. Smoothing would hide the
    end and the start of a contraction for 0.2 s, so the discharges' own times tell those: a
    silence cuts the effort at once, and `firm_s` is how long a firm contraction has lasted.
    """

    def __init__(self, reference_hz: float, smoothing_s: float = SMOOTHING_S) -> None:
        self.reference_hz, self._smoothing_s = reference_hz, smoothing_s
        self._first_hz = self._second_hz = 0.0
        self._silence_s, self._patience_s = 0.0, math.inf
        self.interrupt()

    @property
    def relaxed(self) -> bool:
        """Whether a silence is cutting the effort."""
        return self._silence_s > self._patience_s

    def refer_to(self, reference_hz: float) -> None:
        """Another scale for the discharges to come. The effort stays where it is."""
        ratio, self.reference_hz = reference_hz / self.reference_hz, reference_hz
        self._first_hz, self._second_hz = ratio * self._first_hz, ratio * self._second_hz

    def interrupt(self) -> None:
        """What came before a fault is no evidence for a command after it."""
        self.firm_s = self._bout_s = 0.0
        self._bout_count = 0

    def advance(self, elapsed_s: float, n_discharges: int) -> float:
        """Account for a block of signal and its discharges, and return the effort."""
        self._silence_s += elapsed_s
        fade = math.exp(min(self._patience_s - self._silence_s, 0) / FADE_S)
        if n_discharges and fade < FADED:
            self._first_hz, self._second_hz = fade * self._first_hz, fade * self._second_hz
        ratio = elapsed_s / self._smoothing_s
        half = math.exp(-ratio / 2)
        for added in (0, n_discharges):  # they count as falling in the middle of the block
            self._first_hz += added / self._smoothing_s
            self._second_hz = (self._second_hz + self._first_hz * ratio / 2) * half
            self._first_hz *= half
        self._follow_bout(n_discharges)
        if n_discharges:
            self._silence_s, fade = 0.0, 1.0
            self._patience_s = max(MISSED / self._second_hz, SHORTEST_SILENCE_S)
        return fade * self._second_hz / self.reference_hz

    def _follow_bout(self, n_discharges: int) -> None:
        """A bout runs from its first discharge to its latest, while their mean rate is firm."""
        firm_hz = FIRM_EFFORT * self.reference_hz
        lasted_s = self._bout_s + self._silence_s
        if self._silence_s > max(SHORTEST_SILENCE_S, 1 / firm_hz) or (
            lasted_s > SHORTEST_SILENCE_S and self._bout_count < firm_hz * lasted_s
        ):
            self.interrupt()
        if n_discharges:
            self._bout_s = lasted_s if self._bout_count else 0.0
            self._bout_count += n_discharges
            firm = self._bout_count >= max(FIRM_DISCHARGES, 1 + firm_hz * self._bout_s)
            self.firm_s = self._bout_s if firm else 0.0
