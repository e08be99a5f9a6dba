"""A model of the Ability Hand's firmware and mechanics, with no I/O.

The maker's documents give the frames, the top speed, the timeout and the halt at a collision. The
position loop's gain, the friction, the resistance and the sensors' scale are guesses.
"""

import math
import struct
from collections.abc import Sequence

from firmware_bridge.ability import codec
from firmware_bridge.ability.codec import CLOSED_DEG, COLLISION_V, COUNTS_PER_DEG, ROTATOR
from firmware_bridge.hand import RANGES
from firmware_bridge.hand_model import HandModel

SUPPLY_V = 12.0
DEG_PER_VS = (462 / 7.4,) * 5 + (4 * 462 / 7.4,)  # with no load
LOOP_V_PER_DEG, FRICTION_V = 1.0, 0.2
CURRENT_PER_V = 155  # counts, at 4 Ω
TOUCH_PER_FORCE, TOUCH_AT_REST = 1500, (105, 480, 1725, 160, 700, 330)  # counts
STEP_S = 0.002
LEAVE = 0x7C
_JOINTS = (2, 3, 4, 5, 1, 0)  # of each motor
_TRAVEL_DEG = 100.0


class AbilityFirmware(HandModel):
    """After a silence it is `on_its_own`. Nobody knows what the fingers then do, so here they stay,
    unless `opens_on_its_own`. Clear `has_touch` for an object that misses the fingertips.
    """

    def __init__(self, now_s: float) -> None:
        super().__init__()
        self.on_its_own, self.opens_on_its_own, self.has_touch = True, False, True
        self.n_timeouts = 0
        self._now_s = self._heard_s = now_s
        self._mode, self._variant = codec.VOLTAGE, 0
        # For each motor, toward closed.
        self._degrees, self._commands, self._excess_v = ([0.0] * codec.N_MOTORS for _ in range(3))
        self._halted = [0.0] * codec.N_MOTORS  # the direction in which it may not go

    @property
    def positions(self) -> list[int]:
        return [round(counts) for counts in self._exact()]

    @property
    def powered(self) -> bool:
        return not self.on_its_own and (self._mode == codec.POSITION or any(self._commands))

    def put(self, pose: Sequence[float]) -> None:
        self._degrees = [pose[joint] * _TRAVEL_DEG for joint in _JOINTS]

    def halt(self) -> None:
        self.handle(codec.voltages([0] * codec.N_MOTORS), self._now_s)

    def advance(self, now_s: float) -> None:
        while (step_s := min(now_s - self._now_s, STEP_S)) > 1e-9:
            self._now_s += step_s
            if not self.on_its_own and self._now_s - self._heard_s > codec.SILENCE_S:
                self.on_its_own, self.n_timeouts = True, self.n_timeouts + 1
            for motor in range(codec.N_MOTORS):
                self._turn(motor, self._volts(motor), step_s)
        self._note_crushing()

    def handle(self, frame: bytes, now_s: float) -> bytes:
        self.advance(now_s)
        request = codec.unframed(frame)
        if not request or request[0] != codec.ADDRESS or sum(request) % 256:
            return b""
        header, mode, self._heard_s = request[1], request[1] & 0xF0, now_s
        if mode in (codec.POSITION, codec.VOLTAGE, codec.READ) and header - mode < 3:
            self._variant = header - mode
        if mode in (codec.POSITION, codec.VOLTAGE):
            self._command(mode, request[2:-1])
        elif header == LEAVE:
            self.on_its_own = True
        elif mode != codec.READ:
            self.abuse.append(f"header {header:02X}")
        return codec.framed(self._reply(mode))

    def _exact(self) -> list[float]:
        by_joint = sorted(zip(_JOINTS, self._degrees, strict=True))
        return [at / _TRAVEL_DEG * RANGES[joint] for joint, at in by_joint]

    def _command(self, mode: int, payload: bytes) -> None:
        if len(payload) != 2 * codec.N_MOTORS:
            return self.abuse.append("a frame cut short")
        scale = 1 / COUNTS_PER_DEG if mode == codec.POSITION else SUPPLY_V / codec.FULL_DUTY
        pairs = zip(struct.unpack("<6h", payload), CLOSED_DEG, strict=True)
        self._commands = [counts * math.copysign(scale, closed) for counts, closed in pairs]
        self._mode, self.on_its_own = mode, False
        if mode == codec.POSITION and not all(0 <= at <= _TRAVEL_DEG for at in self._commands):
            self.abuse.append("a target beyond a joint's range")

    def _volts(self, motor: int) -> float:
        if self.on_its_own:
            return -2.0 if self.opens_on_its_own and self.n_timeouts else 0.0
        if self._mode == codec.VOLTAGE:
            return self._commands[motor]
        gain = LOOP_V_PER_DEG * DEG_PER_VS[0] / DEG_PER_VS[motor]
        error_deg = self._commands[motor] - self._degrees[motor]
        return gain * error_deg + FRICTION_V * min(max(10 * error_deg, -1), 1)

    def _turn(self, motor: int, volts: float, step_s: float) -> None:
        """A worm gear is never driven back, so a finger keeps the most force that it has reached."""
        if volts * self._halted[motor] < 0:
            self._halted[motor] = 0
        if self._halted[motor] or abs(volts) <= FRICTION_V:
            self._excess_v[motor] = 0.0 if self._halted[motor] else volts
            return
        at, joint, reach_per_v = self._degrees[motor], _JOINTS[motor], DEG_PER_VS[motor] * step_s
        free = at + (volts - math.copysign(FRICTION_V, volts)) * reach_per_v
        furthest = _TRAVEL_DEG
        if self.thing:
            force = (min(volts, COLLISION_V) - FRICTION_V) / (COLLISION_V - FRICTION_V)
            furthest *= min(self.thing.furthest(joint, force) / RANGES[joint], 1)
        self._degrees[motor] = min(free, max(furthest, at)) if volts > 0 else max(free, 0.0)
        self._excess_v[motor] = volts - (self._degrees[motor] - at) / reach_per_v
        if abs(self._excess_v[motor]) >= COLLISION_V and motor != ROTATOR:
            self._halted[motor] = math.copysign(1, volts)

    def _reply(self, mode: int) -> bytes:
        pairs: list[int] = []
        for at, excess_v, closed in zip(self._degrees, self._excess_v, CLOSED_DEG, strict=True):
            sign = math.copysign(1, closed)
            second = excess_v * CURRENT_PER_V * (self._variant != 1)
            pairs += [round(sign * at * COUNTS_PER_DEG), round(sign * second)]
        forces, packed = self.forces, 0
        for k in range(ROTATOR * codec.TOUCH_SITES):
            digit, site = divmod(k, codec.TOUCH_SITES)
            felt = TOUCH_PER_FORCE * forces[_JOINTS[digit]] * (self.has_touch and site == 1)
            packed |= min(TOUCH_AT_REST[site] + round(felt), 0xFFF) << 12 * k
        tail = bytes(12) if self._variant == 2 else packed.to_bytes(45, "little")
        mask = sum(bool(halted) << motor for motor, halted in enumerate(self._halted))
        return struct.pack("<B12h", mode + self._variant, *pairs) + tail + bytes([mask])


FIRMWARE = AbilityFirmware
