"""Control schemes: from the effort at each site to a grasp and its closure."""

from collections.abc import Sequence
from typing import Protocol

REST_EFFORT = 0.15  # below this, a site is at rest


class Scheme(Protocol):
    grasp: str

    def reset(self) -> None:
        """Forget everything but the grasp. Called on arming, so no old intent carries over."""

    def step(self, efforts: Sequence[float], elapsed_s: float) -> float:
        """The closure wanted, from 0 to 1."""


class Proportional:
    """Closure follows effort, and is `gain` at the effort of the calibration."""

    def __init__(self, grasp: str, gain: float) -> None:
        self.grasp, self._gain = grasp, gain

    def reset(self) -> None:
        pass

    def step(self, efforts: Sequence[float], elapsed_s: float) -> float:
        return min(self._gain * above_rest(sum(efforts) / len(efforts)), 1.0)


def above_rest(effort: float) -> float:
    """0 at rest, and still 1 at the effort of the calibration."""
    return max(effort - REST_EFFORT, 0.0) / (1 - REST_EFFORT)
