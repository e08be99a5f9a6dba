"""Requests to bytes, and replies to numbers. No I/O.

A frame is two letters, little-endian fields and a CRC. The builders below are the only way to a
request, and none can enter the bootloader, reset the hand or wear out its EEPROM.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from firmware_bridge.errors import ForbiddenCommand, ReplyError
from firmware_bridge.hand import N_JOINTS, RANGES

BAUD = 460800
N_MOTORS = N_JOINTS  # this hand's motors, counts and limits are the common scale as they are
N_REGISTERS = 42
MAX_LIMIT = 750  # current, in 0.1 mA
MAX_CENTIVOLTS = 1150
HOMING_ADDRESS = 100
_FIRST_NEGATIVE = 60535  # a 16-bit position is neither signed nor unsigned


class Mode(IntEnum):
    STOP = 0
    POSITION = 1
    VOLTAGE = 2


class Register(IntEnum):
    MODE = 0
    SETPOINT = 1
    LIMIT = 2
    MIN_POSITION = 11
    MAX_POSITION = 12
    SIDE = 24
    POSITION = 26
    SPEED = 27
    VERSION = 41


def _crc_entry(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_entry(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """CRC-16/MODBUS. A whole valid frame gives 0."""
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def address(motor: int, register: int) -> int:
    return 1000 * (motor + 1) + register


@dataclass(frozen=True)
class Request:
    """`head` (the letters and two fields) comes back in the reply, before `reply_format` values."""

    head: bytes
    payload: bytes
    reply_format: str

    def __post_init__(self) -> None:
        code = self.head[:2]
        if code not in (b"RD", b"WR", b"W1", b"W2", b"W3", b"W4", b"W5", b"W6"):
            raise ForbiddenCommand(f"{code!r} is not a command that may be sent")
        if code == b"WR":
            first, n = struct.unpack("<HH", self.head[2:])
            in_ram = 1 <= first // 1000 <= N_MOTORS and first % 1000 + n <= Register.LIMIT + 1
            if not in_ram and (first, n) != (HOMING_ADDRESS, 1):
                raise ForbiddenCommand(f"writing {n} from address {first} could damage the hand")

    @property
    def frame(self) -> bytes:
        body = self.head + self.payload
        return body + struct.pack("<H", crc16(body))

    @property
    def reply_length(self) -> int:
        return len(self.head) + struct.calcsize(self.reply_format) + 2

    def parse(self, reply: bytes) -> tuple[int, ...]:
        """The reply's values, once its length, CRC and echo have been checked."""
        if not reply:
            raise ReplyError("the hand does not answer; check its 12 V supply and its cable")
        if len(reply) != self.reply_length or crc16(reply) or not reply.startswith(self.head):
            raise ReplyError(f"the hand's reply is damaged ({reply.hex(' ')}); check its cable")
        values = struct.unpack(self.reply_format, reply[len(self.head) : -2])
        if self.head[:2] in (b"W1", b"W2", b"W3"):
            return tuple(value - 65536 if value >= _FIRST_NEGATIVE else value for value in values)
        return values


def read(first: int, n: int = 1) -> Request:
    in_motor = 1 <= first // 1000 <= N_MOTORS and 1 <= n <= N_REGISTERS - first % 1000
    if not in_motor and (first, n) != (HOMING_ADDRESS, 1):
        raise ForbiddenCommand(f"the hand has no {n} registers from address {first}")
    return Request(b"RD" + struct.pack("<HH", first, n), b"", f"<{n}i")


def write(first: int, values: Sequence[int], *, watching: bool = False) -> Request:
    """Write a motor's mode, setpoint or current limit.

    Nothing stops a motor in voltage mode, so the caller must state that it is `watching` positions.
    """
    _require(len(values) > 0, "nothing to write")
    head = b"WR" + struct.pack("<HH", first, len(values))
    Request(head, b"", "<")  # refuses the address before the values are looked at
    motor = first // 1000 - 1
    for register, value in enumerate(values, first % 1000):
        if first == HOMING_ADDRESS:
            _require(value in (0, 1), f"{value} neither starts nor aborts homing")
        elif register == Register.MODE:
            _check_mode(value, watching)
        elif register == Register.LIMIT:
            _check_limit(value)
        elif first % 1000 == Register.MODE and values[0] == Mode.VOLTAGE:
            _require(abs(value) <= MAX_CENTIVOLTS, f"{value / 100} V is out of range")
        else:
            _check_setpoint(motor, value)
    return Request(head, struct.pack(f"<{len(values)}i", *values), "<")


def set_modes(
    modes: Sequence[int], first: int = 0, *, speeds: bool = False, watching: bool = False
) -> Request:
    """The reply gives positions, or `speeds`, as it does for the next two."""
    for mode in modes:
        _check_mode(mode, watching)
    return _to_motors(b"W4" if speeds else b"W1", first, "B", modes)


def set_positions(counts: Sequence[int], first: int = 0, *, speeds: bool = False) -> Request:
    for motor, value in enumerate(counts, first):
        _check_setpoint(motor, value)
    return _to_motors(b"W5" if speeds else b"W2", first, "H", counts)


def set_limits(limits: Sequence[int], first: int = 0, *, speeds: bool = False) -> Request:
    for limit in limits:
        _check_limit(limit)
    return _to_motors(b"W6" if speeds else b"W3", first, "H", limits)


def _to_motors(code: bytes, first: int, kind: str, values: Sequence[int]) -> Request:
    n = len(values)
    _require(0 <= first < first + n <= N_MOTORS, f"the hand has no {n} motors from {first}")
    return Request(code + bytes([first, n]), struct.pack(f"<{n}{kind}", *values), f"<{n}H")


def _check_mode(mode: int, watching: bool) -> None:
    _require(0 <= mode <= Mode.VOLTAGE, f"there is no mode {mode}")
    _require(mode != Mode.VOLTAGE or watching, "voltage mode needs a host that watches positions")


def _check_setpoint(motor: int, counts: int) -> None:
    inside = 0 <= motor < N_MOTORS and 0 <= counts <= RANGES[motor]
    _require(inside, f"{counts} counts is outside the range of motor {motor}")


def _check_limit(limit: int) -> None:
    _require(0 <= limit <= MAX_LIMIT, f"a current limit of {limit} is outside 0 to {MAX_LIMIT}")


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ForbiddenCommand(complaint)
