"""Requests to bytes, and replies to numbers. No I/O. The protocol is second-hand: see docs/hands.md.

Values are in the hand's own order: little, ring, middle, index, thumb flexion, thumb rotation. An
angle of 1000 is open. The builders below are the only way to a request, and none can write the
hand's flash or start its force calibration.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_bridge.errors import ForbiddenCommand, ReplyError

BAUD = 115200
HAND_ID = 1
N_MOTORS, OPEN, NO_MOVEMENT = 6, 1000, -1
ASKING, ANSWERING, READ, WRITE = b"\xeb\x90", b"\x90\xeb", 0x11, 0x12
# Addresses count bytes.
CLEAR_ERRORS, TARGETS, THRESHOLDS, SPEEDS = 1004, 1486, 1498, 1522
ANGLES, FORCES, CURRENTS, ERRORS, STATES, TEMPERATURES = 1546, 1582, 1594, 1606, 1612, 1618
ERROR_NAMES = ("a stall", "heat", "too much current", "a motor fault", "a fault of its own bus")
_LEAST = {TARGETS: NO_MOVEMENT, THRESHOLDS: 0, SPEEDS: 0}
_FORMATS = dict.fromkeys((*_LEAST, ANGLES, FORCES, CURRENTS), "<6h")
_FORMATS |= dict.fromkeys((ERRORS, STATES, TEMPERATURES), "<6B")


def framed(start: bytes, hand_id: int, code: int, address: int, data: bytes) -> bytes:
    body = struct.pack("<BBBH", hand_id, len(data) + 3, code, address) + data
    return start + body + bytes([sum(body) % 256])


@dataclass(frozen=True)
class InspireRequest:
    hand_id: int
    code: int
    address: int
    data: bytes
    reply_format: str

    @property
    def frame(self) -> bytes:
        return framed(ASKING, self.hand_id, self.code, self.address, self.data)

    @property
    def reply_length(self) -> int:
        return struct.calcsize(self.reply_format) + 8

    def parse(self, reply: bytes) -> tuple[int, ...]:
        """The reply's values, once its length, sum and echo have been checked."""
        if not reply:
            raise ReplyError(
                "the hand does not answer; check its supply, its cable and hand.address"
            )
        data = reply[7:-1]
        whole = framed(ANSWERING, self.hand_id, self.code, self.address, data[:250])
        if len(reply) != self.reply_length or reply != whole:
            raise ReplyError(f"the hand's reply is damaged ({reply.hex(' ')}); check its cable")
        if self.code == WRITE and data != b"\x01":
            raise ReplyError("the hand has refused a command; cycle its power")
        return struct.unpack(self.reply_format, data)


def read(address: int, hand_id: int = HAND_ID) -> InspireRequest:
    if address not in _FORMATS:
        raise ForbiddenCommand(f"the hand has no six registers at {address}")
    size = struct.calcsize(_FORMATS[address])
    return InspireRequest(hand_id, READ, address, bytes([size]), _FORMATS[address])


def write(
    address: int, values: Sequence[int], hand_id: int = HAND_ID, first: int = 0
) -> InspireRequest:
    """Targets, force thresholds in grams, or speeds, from motor `first` on."""
    if address not in _LEAST or not 0 <= first < first + len(values) <= N_MOTORS:
        raise ForbiddenCommand(f"writing {len(values)} values at {address} could damage the hand")
    if not all(_LEAST[address] <= value <= 1000 for value in values):
        raise ForbiddenCommand(f"{list(values)} is out of range at {address}")
    data = struct.pack(f"<{len(values)}h", *values)
    return InspireRequest(hand_id, WRITE, address + 2 * first, data, "<B")


def clear_errors(hand_id: int = HAND_ID) -> InspireRequest:
    return InspireRequest(hand_id, WRITE, CLEAR_ERRORS, b"\x01", "<B")
