"""From a wanted closure to setpoints: limited in speed, and with the thumb out of the fingers' way."""

from collections.abc import Sequence

from edge.control.grasps import INDEX, ROTATION, THUMB, Pose, closure_of, pose_of
from firmware_bridge.alpes.codec import N_MOTORS, RANGES

THUMB_LEAD = 0.08  # of closure: how far the thumb may be ahead of the index
CLEAR_CLOSURE = 0.3  # below this, the thumb can swing across the palm
ROTATION_SLACK = 0.15
BLOCKED_ERROR = 1500  # counts
BLOCKED_PROGRESS = 150


def fractions(counts: Sequence[float]) -> Pose:
    return tuple(value / top for value, top in zip(counts, RANGES, strict=True))


def safe_pose(grasp: str, closure: float, measured: Pose) -> Pose:
    """The next goal on the way to a grasp, judged from where the joints really are.

    The thumb must land on top of the fingers. So it closes after them and opens before them, and
    it swings across the palm only while the hand is nearly open.
    """
    at_index, at_thumb = (closure_of(grasp, motor, measured[motor]) for motor in (INDEX, THUMB))
    rotation = pose_of(grasp, 0)[ROTATION]
    if abs(measured[ROTATION] - rotation) > ROTATION_SLACK:
        closure = min(closure, CLEAR_CLOSURE - 0.05)
        if max(at_index, at_thumb) > CLEAR_CLOSURE:
            rotation = measured[ROTATION]
    fingers = pose_of(grasp, max(closure, min(at_thumb - THUMB_LEAD, at_index)))
    if at_thumb > at_index + 3 * THUMB_LEAD:  # the thumb is in the way, and withdraws first
        fingers = measured
    thumb = pose_of(grasp, min(closure, at_index + THUMB_LEAD))[THUMB]
    return (rotation, thumb, *fingers[INDEX:])


class Motion:
    """Setpoints that ramp from where the hand stands, and a watch on joints that do not follow."""

    def __init__(self, counts: Sequence[int], speed_counts_per_s: float, blocked_s: float) -> None:
        self._setpoints = [float(value) for value in counts]
        self._speed, self._blocked_s = speed_counts_per_s, blocked_s
        self._anchors = list(counts)
        self._stuck_s = [0.0] * N_MOTORS

    def step(self, goal: Pose, elapsed_s: float) -> list[int]:
        reach = self._speed * elapsed_s
        for motor, top in enumerate(RANGES):
            gap = min(max(goal[motor], 0), 1) * top - self._setpoints[motor]
            self._setpoints[motor] += min(max(gap, -reach), reach)
        return [round(value) for value in self._setpoints]

    def blocked(self, counts: Sequence[int], elapsed_s: float) -> int | None:
        """A motor that has stood still, far from its setpoint, for too long."""
        for motor, position in enumerate(counts):
            moving = abs(position - self._anchors[motor]) > BLOCKED_PROGRESS
            if moving or abs(self._setpoints[motor] - position) < BLOCKED_ERROR:
                self._anchors[motor], self._stuck_s[motor] = position, 0.0
            else:
                self._stuck_s[motor] += elapsed_s
        longest_s = max(self._stuck_s)
        return self._stuck_s.index(longest_s) if longest_s >= self._blocked_s else None
