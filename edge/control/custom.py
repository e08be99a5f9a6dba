"""A lab's own scheme, inside the hold that ours have. `edge.runtime.custom_scheme` runs its code."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

from edge.control.grasps import GRASPS, ROTATION, closure_of
from edge.control.hold import MEANT_CLOSURE, Hold
from edge.control.intent import HandState, Inputs, Intent
from edge.control.multifunction import JOINTS
from edge.control.schemes import OPEN_CLOSURE, Scheme, SchemeSettings, above_rest


@dataclass(frozen=True)
class Question:
    inputs: Inputs
    settings: SchemeSettings | None  # of a new object, if one is to be made first
    resumed: HandState | None  # for `resume`, if that is to be called first


Ask = Callable[[Question], tuple[Intent, str]]  # gives the grasp too, or raises SchemeError


def checked(intent: object, grasp: object) -> tuple[Intent, str]:
    """What a lab's `step` returned, as plain numbers. Raises ValueError if it makes no sense."""
    if not isinstance(intent, Intent) or intent.keep:
        raise ValueError(f"step() returned {intent!r}; return Intent(closure, grip, joints=...)")
    if grasp not in tuple(GRASPS):
        raise ValueError(f"the grasp is {grasp!r}; use one of {', '.join(GRASPS)}")
    joints = {}
    for key, at in intent.joints.items():
        joint = JOINTS.get(key) if isinstance(key, str) else key
        if joint not in JOINTS.values():
            raise ValueError(f"{key!r} is no joint; use one of {', '.join(JOINTS)}")
        joints[joint] = _share(key, at)
    closure, grip = _share("closure", intent.closure), _share("grip", intent.grip)
    return Intent(closure, grip, letting_go=bool(intent.letting_go), joints=joints), str(grasp)


def _share(name: object, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):  # NaN fails too
        raise ValueError(f"{name} is {value!r}; give a number from 0 to 1")
    return float(value)


class HeldScheme(Scheme):
    """After a stop the hand stays as it was found, whatever the lab's scheme says, until the wearer
    takes it over. The grasp changes, and the thumb swings, only while the hand is open and empty.
    """

    def __init__(self, settings: SchemeSettings, ask: Ask) -> None:
        self._ask, self._is_new = ask, True
        super().__init__(settings)

    def resume(self, hand: HandState) -> None:
        self._resumed: HandState | None = hand
        self._hold = Hold(None if hand.is_open(self.grasp) else hand.closure(self.grasp))
        self._rotation = None if self._hold.kept is None else hand.pose[ROTATION]

    def step(self, inputs: Inputs) -> Intent:
        settings = replace(self.settings, grasp=self.grasp) if self._is_new else None
        question, self._is_new = Question(inputs, settings, self._resumed), True
        intent, grasp = self._ask(question)
        self._is_new, self._resumed = False, None
        if self._hold.keeps(self._level(intent, inputs), inputs.elapsed_s):
            return Intent(self._hold.kept or 0.0, keep=True)
        if inputs.hand.closure(self.grasp) <= OPEN_CLOSURE and not inputs.hand.touched:
            self.grasp, self._rotation = grasp, intent.joints.get(ROTATION)
        joints = {joint: at for joint, at in intent.joints.items() if joint != ROTATION}
        if self._rotation is not None:
            joints[ROTATION] = self._rotation
        return replace(intent, joints=joints)

    def _level(self, intent: Intent, inputs: Inputs) -> float:
        """How far it would close, as `Hold` sees it: 0 at rest, whatever the scheme asks for."""
        if not (effort := above_rest(max(inputs.efforts))):
            return 0.0
        fingers = (
            closure_of(self.grasp, joint, at or 0.0)
            for joint, at in intent.joints.items()
            if isinstance(joint, int) and joint != ROTATION
        )
        return max(intent.closure, *fingers, min(effort, MEANT_CLOSURE))
