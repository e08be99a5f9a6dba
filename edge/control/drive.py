"""The neural drive: how hard the wearer is trying, from the discharges alone."""

import math

SMOOTHING_S = 0.09


class NeuralDrive:
    """The pooled discharge rate through two leaky integrators, like a muscle's twitch.

    `effort` is 1 at `reference_hz`, the pooled rate of the calibration.
    """

    def __init__(self, reference_hz: float, smoothing_s: float = SMOOTHING_S) -> None:
        self._reference_hz, self._smoothing_s = reference_hz, smoothing_s
        self._first_hz = self._second_hz = 0.0

    def advance(self, elapsed_s: float, n_discharges: int) -> float:
        """Account for a block of signal and its discharges, and return the effort."""
        ratio = elapsed_s / self._smoothing_s
        half = math.exp(-ratio / 2)
        for added in (0, n_discharges):  # they count as falling in the middle of the block
            self._first_hz += added / self._smoothing_s
            self._second_hz = (self._second_hz + self._first_hz * ratio / 2) * half
            self._first_hz *= half
        return self._second_hz / self._reference_hz
