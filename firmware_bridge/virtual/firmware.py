"""The virtual hand's drives and its task, on MuJoCo's contact physics. No I/O and no graphics.

Each motor turns a worm gear, which pulls its joint through a spring. The gear stalls at the joint's
limit, and is never driven back. The arm lifts once the fingers have pressed on the object for a
moment, and goes back for a new object once the hand is empty and open.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from firmware_bridge.hand import FULL_LIMIT, N_JOINTS, RANGES
from firmware_bridge.hand_model import HandModel
from firmware_bridge.virtual import world

FULL_TORQUE_NM, FULL_FORCE_N = 0.5, 30.0  # of a motor, and what the thumb then bears
SPEED_RAD_S = 1.6
TICK_S = 5 * world.STEP_S
TOUCH_N = 0.3
GRIPPED_S, LIFT_M, LIFT_M_S = 0.4, 0.08, 0.16
SLIPPED_M = 0.03  # below the hand
OPEN_FRACTION, EMPTY_S = 0.3, 0.8
SOFT_GIVE, SOFT_SOLREF, HARD_SOLREF = 0.01, (-600.0, -50.0), (0.005, 1.0)
_AWAY_M = 0.5  # where the object stands while there is none


class VirtualFirmware(HandModel):
    """Of a `thing`, it takes the material. The shape is always `world`'s cylinder."""

    meets_at = 0.45

    def __init__(self, now_s: float) -> None:
        super().__init__()
        self.counts = Counter(lifted=0, released=0, dropped=0, crushed=0)
        self.thumb_clashes = False  # whether a finger presses on the thumb now
        self._model = model = mujoco.MjModel.from_xml_string(world.description())
        self._data, self._now_s = mujoco.MjData(model), now_s
        self._joints = model.jnt_qposadr[model.actuator_trnid[:N_JOINTS, 0]]
        self._lift, self._object = (model.joint(n).qposadr[0] for n in ("lift", "object"))
        self._object_geom = model.geom("object").id
        digits = {model.body("thumb").id: 1}
        for k in range(len(world.FINGER_HEIGHTS)):
            near = model.body(f"finger{k}").id
            digits |= {near: k + 2, near + 1: k + 2}
        self._digit_of = [digits.get(body, 0) for body in model.geom_bodyid]
        self._per_count = np.divide(world.SPANS_RAD, RANGES)
        self._targets, self._stalls = np.zeros(N_JOINTS), np.zeros(N_JOINTS)  # radians
        self._powered, self._pressing_n = False, [0.0] * N_JOINTS
        self._stage, self._staged_s, self._placed = "empty", 0.0, False
        self._place(_AWAY_M)

    @property
    def positions(self) -> list[int]:
        return [round(counts) for counts in (self._data.ctrl[:N_JOINTS] / self._per_count).tolist()]

    @property
    def powered(self) -> bool:
        return self._powered

    @property
    def forces(self) -> list[float]:
        return [newtons / FULL_FORCE_N for newtons in self._pressing_n]

    @property
    def holding(self) -> bool:
        """In the air."""
        return self._stage == "lifted"

    @property
    def scene(self) -> dict[str, Any]:
        """For the page. Lengths are in mm."""
        place = self._data.qpos[self._object : self._object + 3]
        axis = self._data.geom_xmat[self._object_geom][2::3]
        shown = {"at": (1000 * place).round().tolist(), "axis": axis.round(2).tolist()}
        return {
            "lift": round(1000 * self._data.qpos[self._lift]),
            "object": shown | {"crushed": self.crushed} if self._placed else None,
            "counts": dict(self.counts),
        }

    def put(self, pose: Sequence[float]) -> None:
        angles = np.multiply(pose, world.SPANS_RAD)
        self._data.ctrl[:N_JOINTS] = self._data.qpos[self._joints] = angles
        self._data.qpos[self._joints[2:] + 1] = world.FAR_JOINT * angles[2:]

    def command(self, setpoints: Sequence[int], limits: Sequence[int]) -> None:
        self._targets, self._powered = self._per_count * setpoints, True
        self._stalls = np.multiply(limits, FULL_TORQUE_NM / FULL_LIMIT / world.STIFFNESS_NM)

    def halt(self) -> None:
        self._powered = False

    def advance(self, now_s: float) -> None:
        self._now_s = max(self._now_s, now_s - 0.2)  # a pause of the host is a pause of the world
        while now_s - self._now_s > TICK_S - 1e-6:
            self._now_s += TICK_S
            if self._powered:
                self._turn_gears()
            mujoco.mj_step(self._model, self._data, round(TICK_S / world.STEP_S))
            self._feel()
            self._play()

    def _turn_gears(self) -> None:
        gears, joints = self._data.ctrl[:N_JOINTS], self._data.qpos[self._joints]
        wanted = gears + np.clip(self._targets - gears, -SPEED_RAD_S * TICK_S, SPEED_RAD_S * TICK_S)
        least, most = joints - self._stalls, joints + self._stalls
        gears[:] = np.clip(wanted, np.minimum(gears, least), np.maximum(gears, most))

    def _feel(self) -> None:
        pressing_n, wrench, self.thumb_clashes = [0.0] * N_JOINTS, np.zeros(6), False
        for k, pair in enumerate(self._data.contact.geom.tolist()):
            if self._object_geom in pair:
                mujoco.mj_contactForce(self._model, self._data, k, wrench)
                pressing_n[max(self._digit_of[geom] for geom in pair)] += float(wrench[0])
            else:
                self.thumb_clashes = True
        self._pressing_n = [0.0, *pressing_n[1:]]  # the first is the palm's and the table's
        in_play = self._stage != "empty" and not self.crushed
        if self.thing and in_play and max(self.forces) > self.thing.strength:
            self.crushed = True
            self.counts["crushed"] += 1

    def _play(self) -> None:
        """The stages are `empty`, `waiting`, `rising` and `lifted`."""
        data, stage = self._data, self._stage
        gripped = sum(newtons > TOUCH_N for newtons in self._pressing_n) >= 2
        below_m = data.qpos[self._lift] - data.qpos[self._object + 2]
        if stage == "empty":
            is_open = max(data.ctrl[2:N_JOINTS] / world.SPANS_RAD[2:]) < OPEN_FRACTION
            ready = is_open and data.ctrl[1] < OPEN_FRACTION * world.SPANS_RAD[1] / 2
            self._staged_s = self._staged_s + TICK_S if ready else 0.0
            if self.thing and ready and (self._staged_s > EMPTY_S or not self._placed):
                self._stage, self._staged_s, self.crushed = "waiting", 0.0, False
                self._place(0.0)
        elif stage == "waiting":
            self._staged_s = self._staged_s + TICK_S if gripped else 0.0
            if self._staged_s > GRIPPED_S:
                self._stage = "rising"
            elif np.linalg.norm(data.qpos[self._object :][:3] - world.PLACE) > SLIPPED_M:
                self._stage = "empty"  # it was knocked away
        elif below_m > SLIPPED_M or not any(self._pressing_n):
            self.counts["dropped" if self._stalled() or not self._powered else "released"] += 1
            self._stage, self._staged_s = "empty", 0.0
        elif stage == "rising" and data.qpos[self._object + 2] > LIFT_M / 2:
            self._stage = "lifted"
            self.counts["lifted"] += 1
        height_m, step_m = LIFT_M * (self._stage in ("rising", "lifted")), LIFT_M_S * TICK_S
        data.ctrl[N_JOINTS] += min(max(height_m - data.ctrl[N_JOINTS], -step_m), step_m)

    def _stalled(self) -> bool:
        """Whether some finger is still asked to close further than it can."""
        return bool(np.any(self._targets[2:] > self._data.ctrl[2:N_JOINTS] + 1e-3))

    def _place(self, away_m: float) -> None:
        soft = self.thing is not None and self.thing.give > SOFT_GIVE
        self._model.geom_solref[self._object_geom] = SOFT_SOLREF if soft else HARD_SOLREF
        x, y, z = world.PLACE
        self._data.qpos[self._object : self._object + 7] = (x, y + away_m, z, 1, 0, 0, 0)
        self._data.qvel[-6:], self._placed = 0, not away_m


FIRMWARE = VirtualFirmware
