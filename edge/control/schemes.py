"""Control schemes: from the effort at each site to a grasp, its closure and its grip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from edge.control.grasps import GRASPS
from edge.control.hold import PICK_UP, Hold, Peak
from edge.control.intent import OPEN_HAND, HandState, Intent

REST_EFFORT = 0.15  # below this, a site is at rest
GRIP_SPAN = 0.7  # of closure, asked for beyond contact, that gives the full grip
LATCH_CLOSURE = 0.3  # what a grasp on nothing must reach to be held, and a slow release
LATCH_REST_S = 0.3
SLOW_RELEASE_S = 0.2
CO_CONTRACTION = 0.3  # of each site's range
CO_CONTRACTION_S = 0.25
LET_GO = 0.2  # of the extensor's range: more than one restless unit gives
ALONE = 0.33  # of the extensor's effort; with more in the flexor, a co-contraction is starting
WAKE_S = 0.4  # after a closing: how long its crosstalk can outlast it in the extensor's effort
OPEN_CLOSURE = 0.3
FULL_SPEED_PER_S = 0.6  # of closure; about what the fingers can follow


@dataclass(frozen=True)
class SchemeSettings:
    grasp: str
    gain: float
    release_s: float = 0.07  # of firm contraction, which lets go of an object
    actions: tuple[str, ...] = ()  # of each effort, with several functions


class Scheme(Protocol):
    grasp: str
    needs_effort: bool  # to keep the hand closed

    def resume(self, hand_state: HandState) -> None:
        """Called on arming. No old intent carries over, and the hand is kept as it stands."""

    def step(
        self, efforts: Sequence[float], elapsed_s: float, hand_state: HandState, firm_s: float
    ) -> Intent:
        """`firm_s` is how long a firm contraction has lasted, at any site."""


def above_rest(effort: float) -> float:
    """0 at rest, and still 1 at the effort of the calibration."""
    return max(effort - REST_EFFORT, 0.0) / (1 - REST_EFFORT)


def _pressing(wanted: float, contact: float | None) -> Intent:
    """What is asked for beyond the object becomes grip, as if through a spring."""
    grip = 0.0 if contact is None else (wanted - contact) / GRIP_SPAN
    return Intent(min(wanted, 1.0), min(max(grip, 0.0), 1.0))


class Proportional:
    """Closure follows effort, and is `gain` at the effort of the calibration."""

    needs_effort = True

    def __init__(self, tuning: SchemeSettings) -> None:
        self.grasp, self._tuning = tuning.grasp, tuning
        self.resume(OPEN_HAND)

    def resume(self, hand_state: HandState) -> None:
        self._hold = Hold(
            None if hand_state.is_open(self.grasp) else hand_state.closure(self.grasp)
        )

    def step(
        self, efforts: Sequence[float], elapsed_s: float, hand_state: HandState, firm_s: float
    ) -> Intent:
        wanted = self._wanted(efforts)
        if self._hold.keeps(wanted, elapsed_s):
            return Intent(self._hold.kept or 0.0, keep=True)
        return _pressing(wanted, hand_state.contact(self.grasp))

    def _wanted(self, efforts: Sequence[float]) -> float:
        return self._tuning.gain * above_rest(sum(efforts) / len(efforts))


class Latch(Proportional):
    """Closes in proportion, and keeps the tightest grasp reached. The next contraction releases it."""

    needs_effort = False

    def resume(self, hand_state: HandState) -> None:
        super().resume(hand_state)
        self._held, self._rest_s, self._effort_s = self._hold.kept or 0.0, 0.0, 0.0
        self._peak = Peak()
        # Stopped fingers may rest on an object that they had no time to feel.
        self._latched, self._releasing = self._holds(hand_state) or self._held >= PICK_UP, False

    def step(
        self, efforts: Sequence[float], elapsed_s: float, hand_state: HandState, firm_s: float
    ) -> Intent:
        wanted, release_s = self._wanted(efforts), self._tuning.release_s
        self._rest_s = 0.0 if wanted > 0 else self._rest_s + elapsed_s
        self._effort_s = self._effort_s + elapsed_s if wanted >= LATCH_CLOSURE else 0.0
        self._peak.hear(wanted)
        closing = 0.0
        if self._latched:
            if firm_s >= release_s or self._effort_s >= max(SLOW_RELEASE_S, release_s):
                self._held, self._rest_s, self._hold.kept = 0.0, 0.0, None
                self._latched, self._releasing = False, True
        elif self._rest_s < LATCH_REST_S:
            if wanted > 0 and not self._releasing:
                self._held, self._hold.kept, closing = (
                    max(self._held, self._peak.lasting),
                    None,
                    wanted,
                )
        elif self._hold.kept is None and not self._arriving(hand_state):
            self._latched, self._releasing = self._holds(hand_state), False
            self._held *= self._latched  # a twitch does not latch
        if self._hold.kept is not None:
            return Intent(self._hold.kept, keep=True)
        return _pressing(max(self._held, closing), hand_state.contact(self.grasp))

    def _holds(self, hand_state: HandState) -> bool:
        return self._held >= LATCH_CLOSURE or (self._held > 0 and bool(hand_state.touched))

    def _arriving(self, hand_state: HandState) -> bool:
        """A light grasp gets a moment more, in which it may yet meet an object."""
        return self._held > 0 and not self._holds(hand_state) and self._rest_s < 2 * LATCH_REST_S


class TwoSite:
    """The flexor closes and the extensor opens, as fast as their effort. Both at once pick a grasp.

    On an object, the flexor's strongest effort sets the grip. The grasp changes only while the hand
    is nearly open and touches nothing, so that it cannot drop what it holds.
    """

    needs_effort = False

    def __init__(self, tuning: SchemeSettings) -> None:
        self.grasp, self._gain, self._has_run = tuning.grasp, tuning.gain, False
        self._release_s = tuning.release_s
        self.resume(OPEN_HAND)

    def resume(self, hand_state: HandState) -> None:
        self._keep = not hand_state.is_open(self.grasp)
        if self._keep and not self._has_run:  # the wearer chose this grasp before a restart
            self.grasp = hand_state.nearest_grasp(self.grasp)
        self._closure, self._grip = hand_state.closure(self.grasp) * self._keep, hand_state.grip
        self._peak = Peak()
        self._both_s = self._wake_s = self._crosstalk = 0.0
        self._switched = self._letting_go = False  # the first, until the wearer has relaxed

    def step(
        self, efforts: Sequence[float], elapsed_s: float, hand_state: HandState, firm_s: float
    ) -> Intent:
        self._has_run = True
        flexor, extensor = (above_rest(effort) for effort in efforts)
        both = min(flexor, extensor) > max(CO_CONTRACTION, 0.5 * max(flexor, extensor))
        self._both_s = self._both_s + elapsed_s if both else 0.0
        self._peak.hear(min(self._gain * (flexor - extensor), 1))
        self._follow_crosstalk(flexor, extensor, elapsed_s)
        if self._switched:
            self._switched = max(flexor, extensor) > 0
        elif self._both_s >= CO_CONTRACTION_S:
            self._switched = True
            if self._closure <= OPEN_CLOSURE and not hand_state.touched:
                names = list(GRASPS)
                self.grasp = names[(names.index(self.grasp) + 1) % len(names)]
                self._closure, self._keep = 0.0, False
        elif not both and flexor != extensor:
            self._move(flexor - extensor, efforts, hand_state, elapsed_s, firm_s)
        return Intent(self._closure, self._grip, self._keep, self._letting_go)

    def _follow_crosstalk(self, flexor: float, extensor: float, elapsed_s: float) -> None:
        """What the extensor showed under a closing is no command once the closing ends."""
        if flexor > extensor:
            self._wake_s, self._crosstalk = WAKE_S, extensor
        else:
            self._wake_s -= elapsed_s
            self._crosstalk = min(self._crosstalk, extensor) if self._wake_s > 0 else 0.0

    def _move(
        self,
        net: float,
        efforts: Sequence[float],
        hand_state: HandState,
        elapsed_s: float,
        firm_s: float,
    ) -> None:
        speed = min(max(self._gain * net, -1), 1)
        if net > 0:
            self._letting_go = False
            self._grip = max(self._grip, self._peak.lasting) if hand_state.touched else 0.0
        elif not self._letting_go:
            if self._crosstalk and -net < self._crosstalk + LET_GO:
                return
            firm = firm_s >= self._release_s
            alone = efforts[0] < ALONE * efforts[1] or (firm and above_rest(efforts[0]) < LET_GO)
            if (hand_state.touched or self._keep) and not (alone and (firm or -net >= LET_GO)):
                return
            self._letting_go, self._grip = True, 0.0
            # The command may have run ahead of the fingers.
            self._closure = min(self._closure, hand_state.closure(self.grasp))
        self._keep = False
        self._closure = min(max(self._closure + speed * FULL_SPEED_PER_S * elapsed_s, 0.0), 1.0)
