"""A model of the RH56's firmware and mechanics, with no I/O, from what its users have measured.

A target acts late. A finger that reaches its force threshold goes on for a moment, which on a rigid
object gives the overshoot that one lab measured at each speed.
"""

import struct
from collections import deque
from collections.abc import Sequence

import numpy as np

from firmware_bridge.hand import RANGES
from firmware_bridge.hand_model import HandModel
from firmware_bridge.inspire import codec
from firmware_bridge.inspire.codec import N_MOTORS, OPEN, SPEEDS, TARGETS, THRESHOLDS

LATE_S = 0.05  # with the exchange and the first 1% of travel, the 66 ms that were measured
ANGLE_PER_S = 2.1  # for each unit of speed
CLOSED = 45  # where a finger that is sent to 0 stops
OVERSHOOT_G = ((0, 25, 50, 100, 1000), (0, 24, 325, 496, 1056))  # at each speed
BRAKING_S = 0.05  # so a soft object feels little of that overshoot
UNLOADED_G = (15, -15, -6, -6, -23, -28)
FULL_G, TRAVEL = 1000, 950
OPENING, CLOSING, ARRIVED, BY_FORCE, BY_FAULT, UNCOMMANDED = 0, 1, 2, 3, 7, 255
HEAT = 0b10


class InspireFirmware(HandModel):
    """Lists are in the hand's own order. A motor with a bit in `errors` does not move."""

    exchange_s = 0.0066

    def __init__(self, now_s: float) -> None:
        super().__init__()
        self.errors = [0] * N_MOTORS
        self.registers = {TARGETS: [codec.NO_MOVEMENT] * N_MOTORS}
        self.registers |= {THRESHOLDS: [FULL_G] * N_MOTORS, SPEEDS: [1000] * N_MOTORS}
        self._now_s, self._angles = now_s, [float(OPEN)] * N_MOTORS
        self._acting, self._states = [codec.NO_MOVEMENT] * N_MOTORS, [UNCOMMANDED] * N_MOTORS
        self._waiting: deque[tuple[float, list[int]]] = deque()

    @property
    def positions(self) -> list[int]:
        return [round(counts) for counts in self._exact()]

    @property
    def powered(self) -> bool:
        pairs = zip(self.registers[SPEEDS], self.registers[TARGETS], strict=True)
        return any(speed and target != codec.NO_MOVEMENT for speed, target in pairs)

    def put(self, pose: Sequence[float]) -> None:
        self._angles = [OPEN - TRAVEL * fraction for fraction in reversed(pose)]

    def halt(self) -> None:
        self.handle(codec.write(SPEEDS, [0] * N_MOTORS).frame, self._now_s)
        self.handle(codec.write(TARGETS, [round(at) for at in self._angles]).frame, self._now_s)

    def advance(self, now_s: float) -> None:
        while self._waiting and self._waiting[0][0] <= now_s:
            due_s, targets = self._waiting.popleft()
            self._run_to(due_s)
            self._acting = targets
            self._states = [CLOSING if state == BY_FORCE else state for state in self._states]
        self._run_to(now_s)
        self._note_crushing()

    def handle(self, frame: bytes, now_s: float) -> bytes:
        self.advance(now_s)
        if len(frame) < 9 or len(frame) > 200:
            return b""
        (code, address), data = struct.unpack_from("<BH", frame, 4), frame[7:-1]
        if frame != codec.framed(codec.ASKING, codec.HAND_ID, code, address, data):
            return b""
        answer = self._read(address, data[0]) if code == codec.READ else self._write(address, data)
        return answer and codec.framed(codec.ANSWERING, codec.HAND_ID, code, address, answer)

    def _exact(self) -> list[float]:
        pairs = zip(reversed(self._angles), RANGES, strict=True)
        return [(OPEN - angle) / TRAVEL * top for angle, top in pairs]

    def _read(self, address: int, size: int) -> bytes:
        grams = [FULL_G * f + g for f, g in zip(reversed(self.forces), UNLOADED_G, strict=True)]
        words: dict[int, Sequence[float]] = {
            **self.registers,
            codec.ANGLES: self._angles,
            codec.FORCES: grams,
        }
        if address in words:
            return struct.pack("<6h", *(min(round(value), 32767) for value in words[address]))[
                :size
            ]
        return bytes({codec.ERRORS: self.errors, codec.STATES: self._states}.get(address, []))[
            :size
        ]

    def _write(self, address: int, data: bytes) -> bytes:
        block = next((at for at in self.registers if 0 <= address - at <= 12 - len(data)), None)
        if address == codec.CLEAR_ERRORS:
            self.errors = [bits & HEAT for bits in self.errors]
        elif block is None or len(data) % 2:
            self.abuse.append(f"a write at {address}")
        else:
            first, values = (address - block) // 2, struct.unpack(f"<{len(data) // 2}h", data)
            self.registers[block][first : first + len(values)] = values
            if block == TARGETS:
                self._waiting.append((self._now_s + LATE_S, [*self.registers[TARGETS]]))
        return b"\x01"

    def _run_to(self, now_s: float) -> None:
        elapsed_s, self._now_s = now_s - self._now_s, max(now_s, self._now_s)
        for motor, target in enumerate(self._acting if elapsed_s > 0 else ()):
            if self.errors[motor]:
                self._states[motor] = BY_FAULT
            elif target != codec.NO_MOVEMENT and self._states[motor] != BY_FORCE:
                self._move(motor, max(target, CLOSED), elapsed_s)

    def _move(self, motor: int, target: float, elapsed_s: float) -> None:
        at, speed = self._angles[motor], self.registers[SPEEDS][motor]
        reach, threshold_g = ANGLE_PER_S * speed * elapsed_s, self.registers[THRESHOLDS][motor]
        self._angles[motor] = to = min(max(target, at - reach), at + reach)
        self._states[motor] = ARRIVED if to == target else OPENING if to > at else CLOSING
        if to < at and to <= (tripped := self._angle_at(motor, threshold_g)):
            peak = self._angle_at(motor, threshold_g + float(np.interp(speed, *OVERSHOOT_G)))
            braked = max(peak, tripped - ANGLE_PER_S * speed * BRAKING_S, target)
            self._angles[motor], self._states[motor] = at if at <= tripped else braked, BY_FORCE

    def _angle_at(self, motor: int, grams: float) -> float:
        joint = N_MOTORS - 1 - motor
        if not self.thing or self.thing.surfaces[joint] is None:
            return -1.0
        return OPEN - TRAVEL * self.thing.furthest(joint, grams / FULL_G) / RANGES[joint]


FIRMWARE = InspireFirmware
