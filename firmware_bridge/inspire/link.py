"""The RH56 on a serial port.

An exchange takes 7 ms, so a tick makes one write and one read. A finger stops at a force threshold,
but overshoots it by more the faster it comes. So fingers close slowly, and press more slowly still.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle

from firmware_bridge.errors import ReplyError
from firmware_bridge.hand import (
    FULL_LIMIT,
    JOINT_NAMES,
    N_JOINTS,
    RANGES,
    Hand,
    HandOptions,
    Positions,
)
from firmware_bridge.inspire import codec
from firmware_bridge.inspire.codec import ANGLES, ERRORS, FORCES, SPEEDS, TARGETS, THRESHOLDS
from firmware_bridge.serial_port import Port, SerialPort

REPLY_TIMEOUT_S = 0.025
_LATE_BYTES_S = 0.005
TRAVEL = 950  # of the angle's 1000: a real finger that was sent to 0 stopped at 45
FULL_G, TOUCH_G, THRESHOLD_STEP_G = 1000, 60, 25  # an unloaded finger reads up to 33
# Of 1000, which is about two ranges a second. One lab saw a threshold overshot by 24 g at 25, by
# 500 g at 100, and by 1050 g at full speed.
PRESSING_SPEED, CLOSING_SPEED, OPENING_SPEED = 25, 100, 400
CLOSING_LIMIT = 200  # at which a finger closes with that speed; a higher one makes it faster
CLOSING_G = 100  # the threshold, until a finger has touched
LATE_TICKS = 6  # for which an earlier, closing target may still be acted on
_READS = (ANGLES, FORCES) * 15 + (ANGLES, ERRORS)
_CLEARABLE = 0b101  # a stall, and too much current


class InspireHand(Hand):
    """Its motors are the joints in reverse."""

    def __init__(self, port: str | Port, options: HandOptions) -> None:
        self._port = SerialPort(port, codec.BAUD) if isinstance(port, str) else port
        self._id = options.address or codec.HAND_ID
        self._angles: Sequence[int] = ()  # of each joint
        self._written: dict[int, list[int]] = {}  # what the hand has confirmed
        self._reads, self._polls = cycle(_READS), cycle((FORCES, ERRORS))
        self._opening_ticks = [0] * N_JOINTS
        self._stopped = self._to_clear = self._postponed = False

    def close(self) -> None:
        self._port.close()

    def identify(self, tries: int = 1) -> str:
        self._read(ERRORS, tries)
        return "an Inspire RH56"

    def positions(self, tries: int = 1) -> Positions:
        self._read(ANGLES, tries)
        return self._counts()

    def stop(self) -> Positions:
        """A speed of 0 needs no reply to work. The targets are set once: again, they would creep."""
        stopped, self._stopped = self._stopped, False
        if stopped:
            self._read(ANGLES)
            self._read(next(self._polls))
        else:
            self._write(SPEEDS, [0] * N_JOINTS)
            self._read(ANGLES)
            # A reading is rounded, and half a count is much of the force on a rigid object.
            angles = (angle - (j in self.touching) for j, angle in enumerate(self._angles))
            self._write(TARGETS, [min(max(angle, 0), codec.OPEN) for angle in angles])
        self._stopped = True
        return self._counts()

    def stop_surely(self) -> None:
        for _ in range(2):
            with suppress(ReplyError):
                self._stopped = False
                self.stop()
                return
        self.stop()

    def engage(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> None:
        """The hand stands still until it has a speed, which it gets last."""
        self._read(FORCES, tries)
        self._stopped, self._last = False, (setpoints, limits)
        for address, values in reversed(self._registers(setpoints, limits).items()):
            self._write(address, values, tries)

    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        self._stopped, self._last = False, (setpoints, limits)
        wanted = self._registers(setpoints, limits)
        stale = next((a for a in wanted if wanted[a] != self._written.get(a)), TARGETS)
        if self._to_clear:
            self._ask(codec.clear_errors(self._id), tries)
            self._to_clear = False
        else:
            # Thresholds yield every other tick, so that a changing grip cannot starve the targets.
            address = TARGETS if stale == THRESHOLDS and self._postponed else stale
            self._write(address, wanted[address], tries)
            self._postponed = address != TARGETS
        self._read(next(self._reads), tries)
        return self._counts()

    def _registers(self, setpoints: Sequence[int], limits: Sequence[int]) -> dict[int, list[int]]:
        """The most urgent first: no target may be approached at a speed that is meant for opening."""
        pairs = zip(setpoints, RANGES, strict=True)
        targets = [codec.OPEN - round(TRAVEL * setpoint / top) for setpoint, top in pairs]
        speeds, thresholds = [OPENING_SPEED] * N_JOINTS, [FULL_G] * N_JOINTS
        faster = 1 if self.touching else min(min(limits[1:]) / CLOSING_LIMIT, 3)
        for j in range(1, N_JOINTS):
            gap, thresholds[j] = targets[j] - self._angles[j], CLOSING_G
            self._opening_ticks[j] = self._opening_ticks[j] + 1 if gap >= 0 else 0
            if self._opening_ticks[j] > LATE_TICKS:
                continue
            speeds[j] = PRESSING_SPEED if j in self.touching else round(CLOSING_SPEED * faster)
            if j in self.touching and gap < 0:
                steps = round(FULL_G * limits[j] / FULL_LIMIT / THRESHOLD_STEP_G)
                thresholds[j] = THRESHOLD_STEP_G * steps
        return {SPEEDS: speeds, THRESHOLDS: thresholds, TARGETS: targets}

    def _counts(self) -> Positions:
        pairs = zip(self._angles, RANGES, strict=True)
        return tuple(round((codec.OPEN - angle) / TRAVEL * top) for angle, top in pairs)

    def _write(self, address: int, values: list[int], tries: int = 1) -> None:
        self._written.pop(address, None)
        self._ask(codec.write(address, values[::-1], self._id), tries)
        self._written[address] = values

    def _read(self, address: int, tries: int = 1) -> None:
        values = self._ask(codec.read(address, self._id), tries)[::-1]
        if address == ANGLES:
            self._angles = values
        elif address == FORCES:
            self.forces = tuple(max(grams, 0) / FULL_G for grams in values)
            self.touching = frozenset(j for j in range(1, N_JOINTS) if values[j] > TOUCH_G)
        else:
            self._to_clear = any(bits & _CLEARABLE for bits in values)
            self.trouble = ", ".join(
                f"{name} in the {joint}"
                for joint, bits in zip(JOINT_NAMES, values, strict=True)
                for bit, name in enumerate(codec.ERROR_NAMES)
                if (bits & ~_CLEARABLE) >> bit & 1
            )

    def _ask(self, request: codec.InspireRequest, tries: int) -> tuple[int, ...]:
        while True:
            self._port.discard_input()
            self._port.write(request.frame)
            try:
                return request.parse(self._port.read_exactly(request.reply_length, REPLY_TIMEOUT_S))
            except ReplyError:
                self._port.read_exactly(4096, _LATE_BYTES_S)
                tries -= 1
                if tries <= 0:
                    raise


HAND = InspireHand
