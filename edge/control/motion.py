"""From a wanted closure to setpoints: limited in speed, and with the thumb out of the fingers' way."""

import math
from collections.abc import Collection, Sequence

from edge.control.grasps import (
    CLOSING,
    INDEX,
    LEADING,
    ROTATION,
    THUMB,
    Pose,
    closure_of,
    joint_of,
    pose_of,
)
from firmware_bridge.hand import N_JOINTS, RANGES

THUMB_LEAD = 0.08  # of closure: how far the thumb may be ahead of the fingers
CLEAR_CLOSURE = 0.3  # below this, the thumb can swing across the palm
ROTATION_SLACK = 0.15
# In counts.
SHORT = 400  # a joint this far from its setpoint is held back by something
BLOCKED_ERROR = 1500
LEAD = 2000  # a setpoint goes no further from its joint: 0.1 s of travel
PROGRESS = 150
# In counts a second. A joint that has gained this much is starting or turning round, however heavy
# its gears are. An encoder that flickers by one count gives half of it.
SPEEDING_UP = 400


def fractions(counts: Sequence[float]) -> Pose:
    return tuple(value / top for value, top in zip(counts, RANGES, strict=True))


def thumb_is_ahead(grasp: str, measured: Pose, by: float = THUMB_LEAD) -> bool:
    at_index, at_thumb = (closure_of(grasp, motor, measured[motor]) for motor in (INDEX, THUMB))
    return at_thumb > at_index + by


def safe_pose(
    grasp: str,
    closure: float,
    measured: Pose,
    touching: Collection[int] = (),
    between: bool = False,
) -> Pose:
    """The next goal on the way to a grasp or a gesture, judged from where the joints really are.

    The thumb must land on top of the fingers. So it closes after those that are not yet `touching`
    anything, and opens before them, unless an object has come `between`. It swings across the palm
    only while the hand is nearly open.
    """
    if (finger := LEADING[grasp]) is None:
        return pose_of(grasp, closure)
    at = {motor: closure_of(grasp, motor, measured[motor]) for motor in (THUMB, *CLOSING[grasp])}
    rotation = joint_of(grasp, ROTATION, 0)
    if abs(measured[ROTATION] - rotation) > ROTATION_SLACK:
        closure = min(closure, CLEAR_CLOSURE - 0.05)
        if max(at[finger], at[THUMB]) > CLEAR_CLOSURE:
            rotation = measured[ROTATION]
    if between:
        fingers = pose_of(grasp, closure)
    elif at[THUMB] > at[finger] + 3 * THUMB_LEAD:  # the thumb is in the way, and withdraws first
        fingers = measured
    else:
        fingers = pose_of(grasp, max(closure, min(at[THUMB] - THUMB_LEAD, at[finger])))
    pace = next((at[m] for m in CLOSING[grasp] if m != THUMB and m not in touching), 1.0)
    allowed = max(pace + THUMB_LEAD, at[THUMB] if between else 0.0)
    return (rotation, joint_of(grasp, THUMB, min(closure, allowed)), *fingers[INDEX:])


class Motion:
    """Setpoints that ramp from where the hand stands, and a watch on joints that do not follow.

    `stalled_s` is how long each joint has stood still short of its setpoint: positive while it
    tries to close, and negative while it tries to open.
    """

    def __init__(self, counts: Sequence[int], speed_counts_per_s: float) -> None:
        self.stalled_s = [0.0] * N_JOINTS
        self._setpoints = [float(value) for value in counts]
        self._speed, self._anchors = speed_counts_per_s, list(counts)
        self._errors, self._last = [0.0] * N_JOINTS, list(counts)
        self._anchor_speeds = [0.0] * N_JOINTS

    def step(self, goal: Pose, counts: Sequence[int], elapsed_s: float) -> list[int]:
        """`counts` is where the joints stand. A reversal starts from there, with nothing to unwind."""
        reach = self._speed * elapsed_s
        for motor, (top, position) in enumerate(zip(RANGES, counts, strict=True)):
            target, setpoint = min(max(goal[motor], 0), 1) * top, self._setpoints[motor]
            self._watch(motor, position, elapsed_s)
            if (target - position) * (setpoint - position) < 0:
                setpoint = position
            setpoint += min(max(target - setpoint, -reach), reach)
            setpoint = min(max(setpoint, position - LEAD), position + LEAD)
            self._setpoints[motor] = min(max(setpoint, 0), top)
        return [round(value) for value in self._setpoints]

    def blocked(self, blocked_s: float, motors: Collection[int] = range(N_JOINTS)) -> list[int]:
        """Once one of `motors` has stood far from its setpoint for that long, all that stand so."""
        far = [m for m in motors if self.stalled_s[m] and abs(self._errors[m]) >= BLOCKED_ERROR]
        return far if any(abs(self.stalled_s[m]) >= blocked_s for m in far) else []

    def _watch(self, motor: int, position: int, elapsed_s: float) -> None:
        error = self._errors[motor] = self._setpoints[motor] - position
        speed = (position - self._last[motor]) / elapsed_s if elapsed_s else 0.0
        self._last[motor] = position
        gained = math.copysign(1, error) * (speed - self._anchor_speeds[motor])
        moving = abs(position - self._anchors[motor]) > PROGRESS or gained > SPEEDING_UP
        if moving or abs(error) < SHORT or error * self.stalled_s[motor] < 0:
            self._anchors[motor], self.stalled_s[motor] = position, 0.0
            self._anchor_speeds[motor] = speed
        else:
            self.stalled_s[motor] += elapsed_s if error > 0 else -elapsed_s
