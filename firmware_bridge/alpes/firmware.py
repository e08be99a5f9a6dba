"""A model of the hand's firmware and mechanics, with no I/O: frames and times in, replies out."""

import struct
from collections.abc import Sequence

from firmware_bridge.alpes.codec import (
    HOMING_ADDRESS,
    MAX_CENTIVOLTS,
    MAX_LIMIT,
    N_MOTORS,
    N_REGISTERS,
    Mode,
    Register,
    crc16,
    set_modes,
)
from firmware_bridge.alpes.drive import TOP_SPEED, Drive, Gears
from firmware_bridge.hand import RANGES
from firmware_bridge.hand_model import HandModel

_COUNTS_PER_SPEED_UNIT = 5.46
_VOLTAGE_TIMEOUT_S = 0.5
_UNHOMED_CENTIVOLTS = 300
_RESET_ADDRESS = 200
_EEPROM = {*range(3, 11), *range(13, 19), 20}
_FACTORY = {3: 750, 6: 100, 7: 2, 8: 70000, 9: 1400, 10: 20000, 13: -3550, 14: 3500}
_FACTORY |= {15: -500, 16: 3500, 19: 3, 20: 200, Register.SIDE: 2, Register.VERSION: 0x20000101}


class Motor(Drive):
    def __init__(self, travel: int, gears: Gears) -> None:
        super().__init__(gears)
        self.travel = travel
        self.jam: float | None = None  # where something stops it from opening
        self.registers = [_FACTORY.get(k, 0) for k in range(N_REGISTERS)]

    @property
    def speed(self) -> float:
        return abs(self.velocity)

    def drive(self, target: float, speed: float, elapsed_s: float, furthest: float) -> None:
        """An object lets it close to `furthest`, and pushes it back to there."""
        if not (limit := self.registers[Register.LIMIT]):
            self.velocity = 0.0
            return
        lowest = 0.0 if self.jam is None else min(self.jam, self.position)
        yielded = max(self.position - speed * elapsed_s, lowest)
        highest = min(max(furthest, yielded), self.travel)
        self.move(target, speed, limit / 10, elapsed_s, (lowest, highest))


class Firmware(HandModel):
    """A powered finger presses on `thing` with a force in proportion to its current limit, and gives
    way to a larger one. A stopped finger halts at once and stays there, as its 256:1 gear suggests.
    The maker states neither.
    """

    def __init__(
        self,
        now_s: float,
        *,
        homed: bool = True,
        homing_s: float = 30.0,
        gears: Gears | None = None,
    ) -> None:
        super().__init__()
        self.motors = [Motor(travel, gears or Gears()) for travel in RANGES]
        self.signed_setpoints = False  # the other possible reading of W2
        self._homing_s = homing_s
        self._now_s = self._heard_s = now_s
        self.power_cycle()
        self.homed = homed

    def power_cycle(self) -> None:
        self.homed = self._in_bootloader = False
        self.homing_since_s: float | None = None
        for motor in self.motors:
            motor.registers[:3] = [Mode.STOP, 0, motor.registers[3]]

    @property
    def modes(self) -> list[int]:
        return [motor.registers[Register.MODE] for motor in self.motors]

    @property
    def positions(self) -> list[int]:
        return [round(motor.position) for motor in self.motors]

    @property
    def powered(self) -> bool:
        return any(self.modes)

    def put(self, pose: Sequence[float]) -> None:
        for motor, fraction in zip(self.motors, pose, strict=True):
            motor.position = round(fraction * motor.travel)

    def halt(self) -> None:
        self.handle(set_modes([Mode.STOP] * N_MOTORS).frame, self._now_s)

    def advance(self, now_s: float) -> None:
        elapsed_s, self._now_s = now_s - self._now_s, max(now_s, self._now_s)
        if elapsed_s <= 0:
            return
        if self.homing_since_s is not None:
            self._home((now_s - self.homing_since_s) / self._homing_s)
            return
        for index, motor in enumerate(self.motors):
            mode, setpoint, limit = motor.registers[:3]
            furthest = self.thing.furthest(index, limit / MAX_LIMIT) if self.thing else motor.travel
            if mode == Mode.POSITION and self.homed:
                motor.drive(setpoint, TOP_SPEED, elapsed_s, furthest)
            elif mode == Mode.VOLTAGE:
                overdue_s = now_s - self._heard_s - _VOLTAGE_TIMEOUT_S
                volts = min(abs(setpoint), MAX_CENTIVOLTS if self.homed else _UNHOMED_CENTIVOLTS)
                powered_s = max(elapsed_s - max(overdue_s, 0), 1e-9)
                motor.drive(
                    motor.travel * (setpoint > 0), TOP_SPEED * volts / 1025, powered_s, furthest
                )
                if overdue_s > 0:
                    motor.registers[:2] = [Mode.STOP, 0]
            else:
                motor.velocity = 0.0
        self._note_crushing()

    def handle(self, frame: bytes, now_s: float) -> bytes:
        """The reply, or nothing: the hand never says why it rejects a frame."""
        self.advance(now_s)
        if self._in_bootloader or len(frame) < 4 or crc16(frame):
            return b""
        code, body = frame[:2], frame[2:-2]
        try:
            reply = self._dispatch(code, body)
        except (struct.error, LookupError):
            return b""
        self._heard_s = now_s
        return reply + struct.pack("<H", crc16(reply))

    def _exact(self) -> list[float]:
        return [motor.position for motor in self.motors]

    def _dispatch(self, code: bytes, body: bytes) -> bytes:
        if code == b"BL":
            self.abuse.append("bootloader")
            self._in_bootloader = True
        elif code == b"RD":
            first, n = struct.unpack("<HH", body)
            return code + body + struct.pack(f"<{n}i", *map(self._read, range(first, first + n)))
        elif code == b"WR":
            first, n = struct.unpack_from("<HH", body)
            self._write(first, struct.unpack(f"<{n}i", body[4:]))
            return code + body[:4]
        elif b"W1" <= code <= b"W6":
            return code + body[:2] + self._write_motors(code[1] - ord("1"), body)
        raise LookupError(code)

    def _write_motors(self, kind: int, body: bytes) -> bytes:
        first, n = body[0], body[1]
        register, motors = kind % 3, [self.motors[k] for k in range(first, first + n)]
        values = struct.unpack(
            f"<{n}{'BhH'[register] if self.signed_setpoints else 'BHH'[register]}", body[2:]
        )
        for motor, value in zip(motors, values, strict=True):
            self._store(motor, register, value)
        readings = [m.speed / _COUNTS_PER_SPEED_UNIT if kind >= 3 else m.position for m in motors]
        return struct.pack(f"<{n}H", *(round(reading) % 65536 for reading in readings))

    def _motor_at(self, address: int) -> Motor:
        if not 1 <= address // 1000 <= N_MOTORS:
            raise LookupError(address)
        return self.motors[address // 1000 - 1]

    def _read(self, address: int) -> int:
        if address == HOMING_ADDRESS:
            return int(self.homed)
        motor = self._motor_at(address)
        live = {
            Register.MAX_POSITION.value: motor.travel,
            Register.POSITION.value: round(motor.position),
            Register.SPEED.value: round(motor.speed / _COUNTS_PER_SPEED_UNIT),
            40: 6 * self.homed,
        }
        return live.get(address % 1000, motor.registers[address % 1000])

    def _write(self, first: int, values: tuple[int, ...]) -> None:
        if (first, len(values)) == (HOMING_ADDRESS, 1):
            self.homing_since_s = self._now_s if values[0] else None
            self.homed = self.homed and not values[0]
        elif (first, len(values)) == (_RESET_ADDRESS, 1):
            self.abuse.append("factory reset")
        else:
            motor = self._motor_at(first)
            registers = range(first % 1000, first % 1000 + len(values))
            if not set(registers) <= {0, 1, 2} | _EEPROM:
                raise LookupError(first)
            for register, value in zip(registers, values, strict=True):
                self._store(motor, register, value)

    def _store(self, motor: Motor, register: int, value: int) -> None:
        if register in _EEPROM:
            self.abuse.append(f"EEPROM register {register}")
        motor.registers[register] = min(value, MAX_LIMIT) if register == Register.LIMIT else value

    def _home(self, progress: float) -> None:
        """Thumb rotation, thumb flexion and then the fingers close and reopen."""
        for index, motor in enumerate(self.motors):
            own = 3 * progress - min(index, 2)
            if own > 0:
                motor.position = motor.travel * max(1 - abs(2 * own - 1), 0)
        if progress >= 1:
            self.homed, self.homing_since_s = True, None


FIRMWARE = Firmware
