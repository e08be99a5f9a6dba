"""The scheme for several functions at once: each effort has an action on the hand."""

from dataclasses import replace

from edge.control.grasps import CLOSING, GRASPS, INDEX, ROTATION, closure_of, joint_of
from edge.control.hold import PICK_UP, Hold
from edge.control.intent import OPEN_HAND, HandState, Inputs, Intent
from edge.control.schemes import (
    CO_CONTRACTION,
    CO_CONTRACTION_S,
    GRIP_SPAN,
    OPEN_CLOSURE,
    Proportional,
    Scheme,
    SchemeSettings,
    TwoSite,
    above_rest,
)

JOINTS = {
    "thumb": ROTATION,
    "index": INDEX,
    "middle": INDEX + 1,
    "ring": INDEX + 2,
    "little": INDEX + 3,
}
CHOICES = ("grasp", *GRASPS)  # the first takes the next in turn
ACTIONS = ("close", "open", *JOINTS, *CHOICES)
FLEXED = 0.9  # of a finger's range, as in the grasps
AHEAD = 0.02  # of its range: a joint found this far beyond the grasp was put there by its function


class _Joint:
    """A joint that follows an effort. After a stop it is `kept`, as a proportional hand is."""

    def __init__(self, motor: int) -> None:
        self.motor, self.level = motor, 0.0
        self.hold, self.in_use = Hold(), False

    @property
    def kept(self) -> bool:
        return self.hold.kept is not None

    def ends(self, grasp: str) -> tuple[float, float]:
        """Where it stands at rest, and at level 1."""
        rest = joint_of(grasp, self.motor, 0)
        return rest, 1 - rest if self.motor == ROTATION else FLEXED

    def level_at(self, grasp: str, fraction: float) -> float:
        rest, full = self.ends(grasp)
        return (fraction - rest) / (full - rest)

    def resume(self, grasp: str, fraction: float, *, ahead: bool) -> None:
        self.level, self.in_use = self.level_at(grasp, fraction) * ahead, ahead
        self.hold = Hold(self.level if ahead else None)

    def follow(self, wanted: float, elapsed_s: float) -> None:
        if not self.hold.keeps(wanted, elapsed_s):
            self.level, self.in_use = wanted, self.in_use or wanted > 0

    def target(self, grasp: str) -> float | None:
        rest, full = self.ends(grasp)
        return None if self.kept else rest + min(self.level, 1) * (full - rest)


class MultiFunction(Scheme):
    """With `open`, the grasp moves as with two sites. Without, it is proportional to `close`.

    A finger closes at least as far as its own effort. The thumb swings, and the grasp changes, only
    while the hand is nearly open and touches nothing.
    """

    actions = ()

    def __init__(self, settings: SchemeSettings) -> None:
        self._actions, self._gain = settings.actions or TwoSite.actions, settings.gain
        self._hand = (TwoSite if "open" in self._actions else Proportional)(settings)
        self._joints = {name: _Joint(JOINTS[name]) for name in self._actions if name in JOINTS}
        self.needs_effort = self._hand.needs_effort or bool(self._joints)
        super().__init__(settings)

    def resume(self, hand: HandState) -> None:
        fingers = {joint.motor for joint in self._joints.values()}
        others = (m for m in CLOSING[self.grasp] if m not in fingers)
        closure = max(closure_of(self.grasp, m, hand.pose[m]) for m in others)
        for joint in self._joints.values():
            beyond = hand.pose[joint.motor] - joint_of(self.grasp, joint.motor, closure)
            ahead = (
                abs(beyond) if joint.motor == ROTATION else beyond
            ) > AHEAD and hand is not OPEN_HAND
            joint.resume(self.grasp, hand.pose[joint.motor], ahead=ahead)
        self._closure, self._choosing_s = closure, 0.0
        self._hand.resume(self._of_grasp(hand))
        self.grasp = self._hand.grasp

    def step(self, inputs: Inputs) -> Intent:
        efforts, elapsed_s, hand = inputs.efforts, inputs.elapsed_s, inputs.hand
        effort = dict(zip(self._actions, efforts, strict=True))
        clear = hand.closure(self.grasp) <= OPEN_CLOSURE and not hand.touched
        self._choose(effort, elapsed_s, clear)
        pair = [effort.get("close", 0.0), *([effort["open"]] if "open" in effort else [])]
        firm_s = inputs.firm_s if pair[-1] == max(efforts) else 0.0
        intent = self._hand.step(Inputs(pair, elapsed_s, self._of_grasp(hand), firm_s))
        opened = intent.letting_go or (
            not intent.keep and intent.closure == 0 and self._closure > PICK_UP
        )
        self.grasp = self._hand.grasp
        self._closure = intent.closure if not intent.keep else self._closure
        grip, targets = intent.grip, {}
        for name, joint in self._joints.items():
            if opened and joint.motor != ROTATION:
                joint.hold = Hold()
            if joint.motor != ROTATION or clear:
                joint.follow(self._gain * above_rest(effort[name]), elapsed_s)
            if joint.in_use:
                targets[joint.motor] = joint.target(self.grasp)
            if joint.motor in hand.touched and joint.in_use:
                pressing = joint.level - joint.level_at(self.grasp, hand.touched[joint.motor])
                grip = max(grip, hand.grip if joint.kept else min(pressing / GRIP_SPAN, 1.0))
        return replace(intent, grip=grip, joints=targets)

    def _of_grasp(self, hand: HandState) -> HandState:
        """As if no finger had gone beyond the grasp by its own function."""
        pose, touched = list(hand.pose), dict(hand.touched)
        for joint in self._joints.values():
            on_path = joint_of(self.grasp, joint.motor, self._closure)
            if joint.in_use and (joint.motor == ROTATION or pose[joint.motor] > on_path):
                pose[joint.motor] = on_path
                touched.pop(joint.motor, None)
        return HandState(tuple(pose), touched, hand.grip)

    def _choose(self, effort: dict[str, float], elapsed_s: float, clear: bool) -> None:
        """Once for each contraction."""
        choice = max(CHOICES, key=lambda name: effort.get(name, 0.0))
        level, before_s = above_rest(effort.get(choice, 0.0)), self._choosing_s
        self._choosing_s = (before_s + elapsed_s * (level > CO_CONTRACTION)) * (level > 0)
        if clear and before_s < CO_CONTRACTION_S <= self._choosing_s:
            names = list(GRASPS)
            following = names[(names.index(self.grasp) + 1) % len(names)]
            self.grasp = self._hand.grasp = choice if choice in GRASPS else following
            self._hand.resume(OPEN_HAND)
