"""A simulated wearer who looks at the live page, and does what it asks."""

from typing import Any

import numpy as np

from edge.base.prompts import in_turn
from edge.base.recording import Recording
from edge.control.grasps import INDEX, ROTATION, closure_of, joint_of
from edge.control.multifunction import FLEXED, JOINTS
from edge.control.schemes import REST_EFFORT
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode
from firmware_bridge.amplifier import Counts

TURN_S, ACTIVE_S = 5.0, 2.5  # when nothing is asked: each function in turn, and then a rest
CORRECTION_PER_S = 1.5  # of effort, for each whole range of error
NEAR = 0.03  # of a joint's range
FINGER_PER_S = 0.46


class Follower:
    """A `Source` for `Playback`. Give `look` each `GET /live`. Unless `playful`, they rest unasked."""

    def __init__(self, n_nerves: int, n_contacts: int, seed: int, *, playful: bool = True) -> None:
        self._muscle = SharedMuscle(n_nerves, Electrode(n_contacts), seed)
        self.levels, self.playful, self.uv_per_count = np.zeros(n_nerves), playful, 1.0
        self._made = np.zeros((0, n_contacts), np.float32)
        self._target: list[float | None] = []
        self._corrections, self._since_s, self._now_s = np.zeros(n_nerves), 0.0, 0.0

    def sample(self) -> Recording:
        """Some of their signal, from which a rig takes its scale. Call it before they are played."""
        return self._muscle.follow(in_turn([str(k) for k in range(len(self.levels))], 0.1, 0.1, 1))

    def __call__(self, first: int, n: int) -> Counts:
        while len(self._made) < n:
            self._made = np.vstack([self._made, self._muscle.step(self.levels)])
        block, self._made = self._made[:n], self._made[n:]
        return (block / self.uv_per_count).round().clip(-8191, 8191).astype(np.int16)

    def look(self, live: dict[str, Any], now_s: float) -> None:
        elapsed_s, self._now_s = min(now_s - self._now_s, 0.2), now_s
        task, wanted = live["task"] or {"phase": "over"}, []
        if task["phase"] == "prompts":
            wanted = task["levels"]
        elif task["phase"] == "searching":
            wanted = [0.8]
        elif task["phase"] in ("open", "reach") and live["state"] == "armed":
            wanted = self._reach(live, task["target"], elapsed_s)
        elif self.playful and (task["phase"] == "trial" or live["state"] == "armed"):
            turn, at_s = divmod(now_s, TURN_S)
            wanted = [0.0] * (int(turn) % len(live["efforts"])) + [float(at_s < ACTIVE_S)]
        levels = np.zeros(len(self.levels))
        for k, level in enumerate(wanted):  # a function too many shares a nerve
            levels[k % len(levels)] += level
        self.levels = levels.clip(0, 1.5)

    def _reach(self, live: dict[str, Any], target: list[Any], elapsed_s: float) -> list[float]:
        if target != self._target:
            self._target, self._since_s = target, self._now_s
            self._corrections = np.zeros(len(live["efforts"]))
        actions, grasp, wanted = [one["action"] for one in live["efforts"]], live["grasp"], []
        for k, action in enumerate(actions):
            motor = JOINTS.get(action, INDEX)
            error, rest = target[motor] - live["measured"][motor], joint_of(grasp, motor, 0)
            level = (target[motor] - rest) / ((1 - rest if motor == ROTATION else FLEXED) - rest)
            if action == "close":
                level = closure_of(grasp, motor, target[motor])
            if action in ("close", "open") and "open" in actions:  # effort sets a speed
                error *= 1 if action == "close" else -1
                wanted.append(min(0.25 + 2 * error, 0.8) * (error > NEAR))
            elif action == "close" and level <= 0:
                # A latched or kept hand opens after a contraction.
                wanted.append(float(error < -NEAR and (self._now_s - self._since_s) % 3 > 2.6))
            elif level > 0 and (action == "close" or action in JOINTS):
                if self._now_s - self._since_s > abs(target[motor] - rest) / FINGER_PER_S:
                    self._corrections[k] += (
                        CORRECTION_PER_S * elapsed_s * error * np.sign(target[motor] - rest)
                    )
                wanted.append(
                    REST_EFFORT + (1 - REST_EFFORT) * level / live["gain"] + self._corrections[k]
                )
            else:
                wanted.append(0.0)
        return wanted
