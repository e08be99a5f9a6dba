"""From an intent to setpoints and current limits, with an object in the hand or without.

Contact is a joint that stands still short of its target, or whose sensors feel something. Grip is
its current limit. Joints close at a light current, and only those in contact get more.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from edge.control.budget import CurrentBudget
from edge.control.grasps import ROTATION, THUMB, closure_of, joint_of
from edge.control.hold import clinging
from edge.control.intent import HandState, Intent
from edge.control.motion import LEAD, PROGRESS, SHORT, Motion, fractions, safe_pose, thumb_is_ahead
from firmware_bridge.hand import HANDS, N_JOINTS, RANGES, USUAL_HAND

CONTACT_S = HANDS[USUAL_HAND].contact_s
GRIP_SMOOTHING_S = 0.12
FOLLOW = 0.1  # of closure: how far a kept joint follows an object that yields
BACK_OFF = 0.03  # of closure: the first step of letting go, which is taken at full speed
_FLEXING = range(THUMB, N_JOINTS)


@dataclass(frozen=True)
class Limits:
    speed_counts_per_s: float
    touch_ma: float
    most_ma: float
    blocked_s: float
    contact_s: float = CONTACT_S


@dataclass(frozen=True)
class Command:
    setpoints: Sequence[int]
    limits: Sequence[int]  # in 0.1 mA


class Grip:
    """Lives from one arming to the next stop.

    It starts from the `last` command that the hand was given, which outlives a stop, and on some
    hands the service itself. Only a joint in contact is ever sent ahead with more than the touch
    current, so that command tells what the hand holds, and how hard. `command` starts by restoring it.
    """

    def __init__(
        self, positions: Sequence[int], last: Command, limits: Limits, budget: CurrentBudget
    ) -> None:
        self._limits, self._budget = limits, budget
        stand = [min(max(at, 0), top) for at, top in zip(positions, RANGES, strict=True)]
        pose, setpoints = fractions(stand), list(stand)
        self._touched: dict[int, float] = {}
        for m in _FLEXING:
            if last.setpoints[m] - stand[m] >= PROGRESS and last.limits[m] > 10 * limits.touch_ma:
                self._touched[m] = pose[m]
                setpoints[m] = min(last.setpoints[m], stand[m] + LEAD, RANGES[m])
        held_ma = max((last.limits[m] / 10 for m in self._touched), default=limits.touch_ma)
        self._grip = min(
            (held_ma - limits.touch_ma) / max(limits.most_ma - limits.touch_ma, 1), 1.0
        )
        self._found, self._pushed = pose, fractions(setpoints)
        self.goal = self._pushed
        self._between = bool(self._touched)
        self._behind: dict[int, float] | None = (
            None  # while letting go: each joint's lag in closure
        )
        self._motion = Motion(setpoints, limits.speed_counts_per_s)
        self.command = Command(setpoints, self._current_limits(setpoints, stand))

    def hand_state(self, positions: Sequence[int], forces: Sequence[float] = ()) -> HandState:
        return HandState(fractions(positions), dict(self._touched), self._grip, forces)

    @property
    def stuck(self) -> list[int]:
        """The joints that cannot open, or in the case of the thumb's rotation cannot swing."""
        trying = [m for m in range(N_JOINTS) if m == ROTATION or self._motion.stalled_s[m] < 0]
        return self._motion.blocked(self._limits.blocked_s, trying)

    def step(
        self,
        grasp: str,
        intent: Intent,
        positions: Sequence[int],
        elapsed_s: float,
        felt: Collection[int] = (),
    ) -> Command:
        pose = fractions(positions)
        goal = self._kept(grasp) if intent.keep else self._wanted(grasp, intent, pose)
        for m, own in intent.joints.items():
            goal[m] = self._own_goal(grasp, intent, m, own, goal[m])
        self.goal = tuple(goal)
        setpoints = self._motion.step(self.goal, positions, elapsed_s)
        for m in _FLEXING:
            if (goal[m] - pose[m]) * RANGES[m] < PROGRESS:
                self._touched.pop(m, None)
            elif not intent.keep and (
                m in felt or self._motion.stalled_s[m] >= self._limits.contact_s
            ):
                self._touched.setdefault(m, pose[m])
        self._between = bool(self._touched) or (self._between and thumb_is_ahead(grasp, pose))
        if not self._touched:
            self._grip = 0.0
        elif not intent.keep:
            self._grip += (intent.grip - self._grip) * min(elapsed_s / GRIP_SMOOTHING_S, 1)
        self.command = Command(setpoints, self._current_limits(setpoints, positions))
        drawn_ma = [
            limit / 10 if m in self._touched or self._motion.stalled_s[m] else 0.0
            for m, limit in enumerate(self.command.limits)
        ]
        self._budget.spend(drawn_ma, elapsed_s)
        return self.command

    def _own_goal(
        self, grasp: str, intent: Intent, m: int, own: float | None, of_grasp: float
    ) -> float:
        if own is None:
            return self._kept(grasp)[m] if m == ROTATION else max(self._kept(grasp)[m], of_grasp)
        if m == ROTATION:
            return own
        if m in self._touched:
            own = self._pressed(m, own, clinging(own, joint_of(grasp, m, 0)))
        return max(own, joint_of(grasp, m, intent.closure) if intent.keep else of_grasp)

    def _kept(self, grasp: str) -> list[float]:
        """As found. A joint that was pressing goes on pressing, and follows a little."""
        goal = list(self._pushed)
        for m, found in enumerate(self._found):
            if goal[m] > found:
                goal[m] = max(goal[m], joint_of(grasp, m, closure_of(grasp, m, found) + FOLLOW))
        return goal

    def _wanted(self, grasp: str, intent: Intent, pose: Sequence[float]) -> list[float]:
        closure = intent.closure
        if ROTATION in intent.joints:
            # The thumb is meant to stand elsewhere, which must not stop the grasp.
            pose = (joint_of(grasp, ROTATION, 0), *pose[ROTATION + 1 :])
        goal = list(safe_pose(grasp, closure, tuple(pose), self._touched, self._between))
        if intent.letting_go:
            if self._behind is None:
                self._behind = {
                    m: closure - closure_of(grasp, m, pose[m]) + BACK_OFF * (m in self._touched)
                    for m in (_FLEXING if self._touched else ())
                }
            for m, behind in self._behind.items():
                goal[m] = min(goal[m], joint_of(grasp, m, closure - behind))
            return goal
        self._behind = None
        for m in self._touched:
            goal[m] = self._pressed(m, goal[m], joint_of(grasp, m, clinging(closure, 0)))
        return goal

    def _pressed(self, m: int, goal: float, most: float) -> float:
        return max(goal, min(most, self._touched[m] + LEAD / RANGES[m]))

    def _current_limits(self, setpoints: Sequence[int], positions: Sequence[int]) -> list[int]:
        """Opening and swinging may take the full current: if they stall, that is a fault."""
        touch_ma, most_ma = self._limits.touch_ma, self._limits.most_ma
        grip_ma = max(round(touch_ma + self._grip * (most_ma - touch_ma)), touch_ma + 1)
        limits_ma = []
        for m, (setpoint, position) in enumerate(zip(setpoints, positions, strict=True)):
            if m in self._touched or (m == ROTATION and abs(setpoint - position) < SHORT):
                allowed_ma = max(int(self._budget.allowed_ma(m)), touch_ma + 1)
                limits_ma.append(min(grip_ma, allowed_ma, most_ma))
            else:
                limits_ma.append(
                    most_ma if m == ROTATION or setpoint < position - PROGRESS / 3 else touch_ma
                )
        return [round(10 * limit_ma) for limit_ma in limits_ma]
