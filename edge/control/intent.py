"""What passes between a control scheme and the fingers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from edge.control.grasps import CLOSING, GRASPS, ROTATION, Pose, closure_of, pose_of
from edge.decode.decoder import NOTHING, Discharges

OPEN_SLACK = 0.004  # of a joint's range
SAME_POSE = 0.1  # summed over the joints: within it, two grasps cannot be told apart


@dataclass(frozen=True)
class Intent:
    """What the wearer asks for."""

    closure: float  # from 0 (open) to 1
    grip: float = 0.0  # on whatever a finger touches: from 0 (a touch) to 1 (the current limit)
    keep: bool = False  # since a stop, no command has come: leave every joint and the grip as found
    letting_go: bool = False  # every finger opens from where it stands, however far `closure` is
    # Joints with a function of their own: the least that a finger closes, or the thumb's rotation.
    # None leaves the joint as it was found.
    # A lab's scheme may name them, as `control.functions` does.
    joints: Mapping[Any, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class HandState:
    """Where the hand really is."""

    pose: Pose
    touched: dict[int, float] = field(default_factory=dict)  # where each joint met something
    grip: float = 0.0
    forces: Sequence[float] = ()  # on each joint, if the hand senses them

    def closure(self, grasp: str) -> float:
        """That of the furthest joint."""
        return max(closure_of(grasp, motor, self.pose[motor]) for motor in CLOSING[grasp])

    def contact(self, grasp: str) -> float | None:
        """The closure at which the hand met the object."""
        return min((closure_of(grasp, m, at) for m, at in self.touched.items()), default=None)

    def is_open(self, grasp: str) -> bool:
        flexed = zip(self.pose[ROTATION + 1 :], pose_of(grasp, 0)[ROTATION + 1 :], strict=True)
        return not self.touched and all(at <= rest + OPEN_SLACK for at, rest in flexed)

    def nearest_grasp(self, preferred: str) -> str:
        """The grasp that this pose is a part of."""

        def misfit(grasp: str) -> float:
            on_path = pose_of(grasp, self.closure(grasp))
            apart = (
                abs(self.pose[m] - on_path[m]) for m in range(len(on_path)) if m not in self.touched
            )
            return sum(apart) - SAME_POSE * (grasp == preferred)

        return min(GRASPS, key=misfit)


OPEN_HAND = HandState((0.0,) * 6)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a scheme is given at each tick."""

    efforts: Sequence[float]  # after the wearer's gains; rest ends at 0.15, and the fitting's is 1
    elapsed_s: float
    hand: HandState
    firm_s: float = 0.0  # how long a firm contraction has lasted, at any site
    discharges: Discharges = field(default_factory=lambda: NOTHING)  # since the last tick
