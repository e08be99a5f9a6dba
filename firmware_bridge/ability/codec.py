"""Requests to bytes, and replies to numbers, with byte stuffing on. No I/O.

Values are in the hand's own order: index, middle, ring, little, thumb flexor, thumb rotator. The
builders below are the only way to a request, and none can write a register.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_bridge.errors import ForbiddenCommand, ReplyError

BAUD = 460800
ADDRESS = 0x50
SILENCE_S = 0.3  # after which the hand's own control takes over
N_MOTORS, ROTATOR, TOUCH_SITES = 6, 5, 6  # the last, on each digit
CLOSED_DEG = (100, 100, 100, 100, 100, -100)
COUNTS_PER_DEG = 32767 / 150
FULL_DUTY = 3546  # the whole supply
COLLISION_V = 3.0  # beyond the back-EMF: the hand then halts that finger until it is reversed
POSITION, VOLTAGE, READ = 0x10, 0x40, 0xA0  # headers; the low digit picks the reply's variant
FLAG, _ESCAPE = b"\x7e", b"\x7d"
_LENGTHS = (72, 72, 39)  # of each variant
_TOUCH = slice(25, 70)


@dataclass(frozen=True)
class AbilityReply:
    variant: int  # from 0
    positions: tuple[int, ...]  # counts
    currents: tuple[int, ...]  # counts; variant 1 has none
    touch: tuple[int, ...]  # 12 bits for each site; variant 2 has none
    limited: int  # a bit for each motor that a collision or heat has halted


def positions(degrees: Sequence[float], address: int = ADDRESS, variant: int = 0) -> bytes:
    pairs = zip(degrees, CLOSED_DEG, strict=False)
    if len(degrees) != N_MOTORS or not all(0 <= at / closed <= 1 for at, closed in pairs):
        raise ForbiddenCommand(f"{list(degrees)} is outside the joints' ranges")
    return _control(address, POSITION + variant, [int(at * 32767 / 150) for at in degrees])


def voltages(shares: Sequence[float], address: int = ADDRESS, variant: int = 0) -> bytes:
    """Of the supply, from -1 to 1."""
    if len(shares) != N_MOTORS or not all(abs(share) <= 1 for share in shares):
        raise ForbiddenCommand(f"{list(shares)} is beyond the supply")
    return _control(address, VOLTAGE + variant, [int(share * FULL_DUTY) for share in shares])


def read_only(address: int = ADDRESS, variant: int = 0) -> bytes:
    return framed(bytes([address, READ + variant]))


def _control(address: int, header: int, counts: Sequence[int]) -> bytes:
    return framed(struct.pack("<BB6h", address, header, *counts))


def framed(body: bytes) -> bytes:
    """With its checksum, stuffed, between flags."""
    summed = body + bytes([-sum(body) % 256])
    return FLAG + summed.replace(_ESCAPE, b"\x7d\x5d").replace(FLAG, b"\x7d\x5e") + FLAG


def unframed(data: bytes) -> bytes | None:
    """The first whole frame, with its checksum. Some RS-485 adapters put a zero between frames."""
    frame = next((part for part in data.split(FLAG)[1:-1] if len(part) > 2), None)
    return frame and frame.replace(b"\x7d\x5e", FLAG).replace(b"\x7d\x5d", _ESCAPE)


def parse(data: bytes) -> AbilityReply:
    if not data:
        raise ReplyError(
            "the hand does not answer; check its supply and cable, and its switches 16, 46 and 47"
        )
    frame = unframed(data) or b"\xff"
    variant = frame[0] & 0x0F
    if variant >= len(_LENGTHS) or len(frame) != _LENGTHS[variant] or sum(frame) % 256:
        raise ReplyError(
            f"the hand's reply is damaged ({data[:16].hex(' ')}); check its cable, and its switch 46"
        )
    pairs, packed = struct.unpack_from("<12h", frame, 1), int.from_bytes(frame[_TOUCH], "little")
    touch = tuple(packed >> 12 * k & 0xFFF for k in range(ROTATOR * TOUCH_SITES))
    currents = pairs[1::2] if variant != 1 else ()
    return AbilityReply(variant, pairs[::2], currents, touch * (variant != 2), frame[-2] & 0x3F)
