"""Control schemes: from the effort at each site to a grasp and its closure."""

from collections.abc import Callable, Sequence
from typing import Protocol

from edge.control.grasps import GRASPS

REST_EFFORT = 0.15  # below this, a site is at rest
LATCH_CLOSURE = 0.3  # what a grasp must reach to be held, and a contraction to release it
LATCH_REST_S = 0.3
RELEASE_S = 0.2
CO_CONTRACTION = 0.3  # of each site's range
CO_CONTRACTION_S = 0.25
OPEN_CLOSURE = 0.3
FULL_SPEED_PER_S = 0.6  # of closure; about what the fingers can follow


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


class Latch(Proportional):
    """Closes in proportion, and keeps the tightest grasp reached. The next contraction releases it."""

    def __init__(self, grasp: str, gain: float) -> None:
        super().__init__(grasp, gain)
        self.reset()

    def reset(self) -> None:
        self._held = self._rest_s = self._effort_s = 0.0
        self._latched = self._releasing = False

    def step(self, efforts: Sequence[float], elapsed_s: float) -> float:
        wanted = super().step(efforts, elapsed_s)
        self._rest_s = 0.0 if wanted > 0 else self._rest_s + elapsed_s
        self._effort_s = self._effort_s + elapsed_s if wanted >= LATCH_CLOSURE else 0.0
        if self._rest_s >= LATCH_REST_S:  # a twitch does not latch
            self._latched, self._releasing = self._held >= LATCH_CLOSURE, False
            self._held *= self._latched
        elif self._latched and self._effort_s >= RELEASE_S:
            self._held, self._latched, self._releasing = 0.0, False, True
        elif not (self._latched or self._releasing):
            self._held = max(self._held, wanted)
        return self._held


class TwoSite:
    """The flexor closes and the extensor opens, as fast as their effort. Both at once pick a grasp.

    The grasp changes only while the hand is nearly open, so that it cannot drop what it holds.
    """

    def __init__(self, grasp: str, gain: float) -> None:
        self.grasp, self._gain = grasp, gain
        self.reset()

    def reset(self) -> None:
        self._closure = self._both_s = 0.0
        self._switched = False  # and not yet relaxed

    def step(self, efforts: Sequence[float], elapsed_s: float) -> float:
        flexor, extensor = (above_rest(effort) for effort in efforts)
        both = min(flexor, extensor) > max(CO_CONTRACTION, 0.5 * max(flexor, extensor))
        self._both_s = self._both_s + elapsed_s if both else 0.0
        if self._switched:
            self._switched = max(flexor, extensor) > 0
        elif self._both_s >= CO_CONTRACTION_S:
            self._switched = True
            if self._closure <= OPEN_CLOSURE:
                names = list(GRASPS)
                self.grasp, self._closure = names[(names.index(self.grasp) + 1) % len(names)], 0.0
        elif not both:
            speed = min(max(self._gain * (flexor - extensor), -1), 1) * FULL_SPEED_PER_S
            self._closure = min(max(self._closure + speed * elapsed_s, 0.0), 1.0)
        return self._closure


SCHEMES: dict[str, Callable[[str, float], Scheme]] = {
    "proportional": Proportional,
    "latch": Latch,
    "two-site": TwoSite,
}
