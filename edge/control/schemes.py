"""Control schemes: from the effort at each site to a grasp, its closure and its grip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from edge.control.grasps import GRASPS
from edge.control.hold import PICK_UP, Hold, Peak
from edge.control.intent import OPEN_HAND, HandState, Inputs, Intent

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
    names: tuple[str, ...] = ()  # of each effort


class SchemeError(Exception):
    """A lab's own scheme gave no usable answer."""


class Scheme:
    """The law from efforts to what the joints should do. Ours and a lab's own derive from it."""

    needs_effort = True  # to keep the hand closed
    # Of its efforts, which are then the sites' pooled units. Without any, it reads the functions.
    actions: ClassVar[tuple[str, ...]] = ("close",)

    def __init__(self, settings: SchemeSettings) -> None:
        self.settings, self.grasp = settings, settings.grasp
        self.resume(OPEN_HAND)

    def resume(self, hand: HandState) -> None:
        """Called on arming. No old intent carries over, and the hand is kept as it stands."""

    def step(self, inputs: Inputs) -> Intent:
        raise NotImplementedError("a scheme needs a step()")


def above_rest(effort: float) -> float:
    """0 at rest, and still 1 at the effort of the calibration."""
    return max(effort - REST_EFFORT, 0.0) / (1 - REST_EFFORT)


def _pressing(wanted: float, contact: float | None) -> Intent:
    """What is asked for beyond the object becomes grip, as if through a spring."""
    grip = 0.0 if contact is None else (wanted - contact) / GRIP_SPAN
    return Intent(min(wanted, 1.0), min(max(grip, 0.0), 1.0))


class Proportional(Scheme):
    """Closure follows effort, and is `gain` at the effort of the calibration."""

    def resume(self, hand: HandState) -> None:
        self._hold = Hold(None if hand.is_open(self.grasp) else hand.closure(self.grasp))

    def step(self, inputs: Inputs) -> Intent:
        wanted = self._wanted(inputs.efforts)
        if self._hold.keeps(wanted, inputs.elapsed_s):
            return Intent(self._hold.kept or 0.0, keep=True)
        return _pressing(wanted, inputs.hand.contact(self.grasp))

    def _wanted(self, efforts: Sequence[float]) -> float:
        return self.settings.gain * above_rest(sum(efforts) / len(efforts))


class Latch(Proportional):
    """Closes in proportion, and keeps the tightest grasp reached. The next contraction releases it."""

    needs_effort = False

    def resume(self, hand: HandState) -> None:
        super().resume(hand)
        self._held, self._rest_s, self._effort_s = self._hold.kept or 0.0, 0.0, 0.0
        self._peak = Peak()
        # Stopped fingers may rest on an object that they had no time to feel.
        self._latched, self._releasing = self._holds(hand) or self._held >= PICK_UP, False

    def step(self, inputs: Inputs) -> Intent:
        elapsed_s, hand = inputs.elapsed_s, inputs.hand
        wanted, release_s = self._wanted(inputs.efforts), self.settings.release_s
        self._rest_s = 0.0 if wanted > 0 else self._rest_s + elapsed_s
        self._effort_s = self._effort_s + elapsed_s if wanted >= LATCH_CLOSURE else 0.0
        self._peak.hear(wanted)
        closing = 0.0
        if self._latched:
            if inputs.firm_s >= release_s or self._effort_s >= max(SLOW_RELEASE_S, release_s):
                self._held, self._rest_s, self._hold.kept = 0.0, 0.0, None
                self._latched, self._releasing = False, True
        elif self._rest_s < LATCH_REST_S:
            if wanted > 0 and not self._releasing:
                self._held, self._hold.kept, closing = (
                    max(self._held, self._peak.lasting),
                    None,
                    wanted,
                )
        elif self._hold.kept is None and not self._arriving(hand):
            self._latched, self._releasing = self._holds(hand), False
            self._held *= self._latched  # a twitch does not latch
        if self._hold.kept is not None:
            return Intent(self._hold.kept, keep=True)
        return _pressing(max(self._held, closing), hand.contact(self.grasp))

    def _holds(self, hand: HandState) -> bool:
        return self._held >= LATCH_CLOSURE or (self._held > 0 and bool(hand.touched))

    def _arriving(self, hand: HandState) -> bool:
        """A light grasp gets a moment more, in which it may yet meet an object."""
        return self._held > 0 and not self._holds(hand) and self._rest_s < 2 * LATCH_REST_S


class TwoSite(Scheme):
    """The flexor closes and the extensor opens, as fast as their effort. Both at once pick a grasp.

    On an object, the flexor's strongest effort sets the grip. The grasp changes only while the hand
    is nearly open and touches nothing, so that it cannot drop what it holds.
    """

    needs_effort = False
    actions = ("close", "open")

    def __init__(self, settings: SchemeSettings) -> None:
        self._gain, self._release_s, self._has_run = settings.gain, settings.release_s, False
        super().__init__(settings)

    def resume(self, hand: HandState) -> None:
        self._keep = not hand.is_open(self.grasp)
        if self._keep and not self._has_run:  # the wearer chose this grasp before a restart
            self.grasp = hand.nearest_grasp(self.grasp)
        self._closure, self._grip = hand.closure(self.grasp) * self._keep, hand.grip
        self._peak = Peak()
        self._both_s = self._wake_s = self._crosstalk = 0.0
        self._switched = self._letting_go = False  # the first, until the wearer has relaxed

    def step(self, inputs: Inputs) -> Intent:
        elapsed_s, self._has_run = inputs.elapsed_s, True
        flexor, extensor = (above_rest(effort) for effort in inputs.efforts)
        both = min(flexor, extensor) > max(CO_CONTRACTION, 0.5 * max(flexor, extensor))
        self._both_s = self._both_s + elapsed_s if both else 0.0
        self._peak.hear(min(self._gain * (flexor - extensor), 1))
        self._follow_crosstalk(flexor, extensor, elapsed_s)
        if self._switched:
            self._switched = max(flexor, extensor) > 0
        elif self._both_s >= CO_CONTRACTION_S:
            self._switched = True
            if self._closure <= OPEN_CLOSURE and not inputs.hand.touched:
                names = list(GRASPS)
                self.grasp = names[(names.index(self.grasp) + 1) % len(names)]
                self._closure, self._keep = 0.0, False
        elif not both and flexor != extensor:
            self._move(flexor - extensor, inputs)
        return Intent(self._closure, self._grip, self._keep, self._letting_go)

    def _follow_crosstalk(self, flexor: float, extensor: float, elapsed_s: float) -> None:
        """What the extensor showed under a closing is no command once the closing ends."""
        if flexor > extensor:
            self._wake_s, self._crosstalk = WAKE_S, extensor
        else:
            self._wake_s -= elapsed_s
            self._crosstalk = min(self._crosstalk, extensor) if self._wake_s > 0 else 0.0

    def _move(self, net: float, inputs: Inputs) -> None:
        efforts, hand, elapsed_s = inputs.efforts, inputs.hand, inputs.elapsed_s
        speed = min(max(self._gain * net, -1), 1)
        if net > 0:
            self._letting_go = False
            self._grip = max(self._grip, self._peak.lasting) if hand.touched else 0.0
        elif not self._letting_go:
            if self._crosstalk and -net < self._crosstalk + LET_GO:
                return
            firm = inputs.firm_s >= self._release_s
            alone = efforts[0] < ALONE * efforts[1] or (firm and above_rest(efforts[0]) < LET_GO)
            if (hand.touched or self._keep) and not (alone and (firm or -net >= LET_GO)):
                return
            self._letting_go, self._grip = True, 0.0
            # The command may have run ahead of the fingers.
            self._closure = min(self._closure, hand.closure(self.grasp))
        self._keep = False
        self._closure = min(max(self._closure + speed * FULL_SPEED_PER_S * elapsed_s, 0.0), 1.0)
