"""The hand on a serial port: one request, one checked reply."""

import logging
from collections.abc import Sequence
from contextlib import suppress

from firmware_bridge.alpes import codec
from firmware_bridge.alpes.codec import N_MOTORS, Mode, Register, Request, address
from firmware_bridge.errors import ReplyError
from firmware_bridge.hand import Hand, HandOptions, Positions
from firmware_bridge.serial_port import Port, SerialPort

log = logging.getLogger(__name__)

REPLY_TIMEOUT_S = 0.035  # an FTDI chip with its default timer holds a reply for 16 ms
_LATE_BYTES_S = 0.005
_STOP = codec.set_modes([Mode.STOP] * N_MOTORS)


class AlpesHand(Hand):
    def __init__(self, port: str | Port, options: HandOptions) -> None:
        self._port = SerialPort(port, codec.BAUD) if isinstance(port, str) else port
        self._wide_setpoints: bool | None = None  # whether W2 takes values above 32767
        self._limits: list[int] = []  # the last that the hand confirmed
        self._limits_sure = False

    def close(self) -> None:
        self._port.close()

    def ask(self, request: Request, tries: int = 1) -> tuple[int, ...]:
        """Repeating a request is harmless, so a failed one may be tried again."""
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

    def identify(self, tries: int = 1) -> str:
        (code,) = self.ask(codec.read(address(0, Register.SIDE)), tries)
        if code not in (1, 2):
            raise ReplyError(f"{self._port.path} is not an Alpes hand; correct the port")
        return "a right hand" if code == 1 else "a left hand"

    def is_homed(self, tries: int = 1) -> bool:
        return self.ask(codec.read(codec.HOMING_ADDRESS), tries) == (1,)

    def positions(self, tries: int = 1) -> Positions:
        """A pure read, at one frame for each motor."""
        requests = (codec.read(address(motor, Register.POSITION)) for motor in range(N_MOTORS))
        return tuple(self.ask(request, tries)[0] for request in requests)

    def start_homing(self) -> None:
        """Every joint closes to its mechanical stop, and opens again."""
        self.ask(codec.set_limits([codec.MAX_LIMIT] * N_MOTORS), 3)
        self.ask(codec.write(codec.HOMING_ADDRESS, [1]), 3)

    def last_command(self, tries: int = 1) -> tuple[Positions, Positions]:
        """The setpoints and the current limits that the hand holds. A stop changes neither."""
        requests = (codec.read(address(motor, Register.SETPOINT), 2) for motor in range(N_MOTORS))
        setpoints, limits = zip(*(self.ask(request, tries) for request in requests), strict=True)
        return setpoints, limits

    def limit(self, limits: Sequence[int], tries: int = 1) -> Positions:
        """Set all six current limits, in 0.1 mA."""
        return self.ask(codec.set_limits(limits), tries)

    def engage(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> None:
        """Enter position mode, each motor with its setpoint: the mode alone would take an old one."""
        self.limit(limits, tries)
        self._move_one_by_one(setpoints, tries)
        self._limits, self._limits_sure = [*limits], True

    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        """Limits fall before the new setpoints and rise after them, so no old target gets more."""
        sure, self._limits_sure = self._limits_sure, False
        lowered = list(map(min, self._limits, limits))
        if lowered != self._limits or not sure:
            self.limit(lowered, tries)
            self._limits = lowered
        positions = self.move(setpoints, tries)
        if [*limits] != lowered:
            self.limit(limits, tries)
        self._limits, self._limits_sure = [*limits], True
        return positions

    def move(self, counts: Sequence[int], tries: int = 1) -> Positions:
        """Set all six targets, and return the positions.

        One W2 frame does it. The maker does not say how W2 reads a value above 32767, so the
        first such value is read back, and a hand that misreads it gets six WR frames instead.
        """
        if self._wide_setpoints is False:
            self._move_one_by_one(counts, tries)
            return self.positions(tries)
        positions = self.ask(codec.set_positions(counts), tries)
        if self._wide_setpoints is None and max(counts) > 32767:
            motor = list(counts).index(max(counts))
            stored = self.ask(codec.read(address(motor, Register.SETPOINT)), tries)
            self._wide_setpoints = stored == (counts[motor],)
            if not self._wide_setpoints:
                log.warning("this hand misreads large W2 setpoints; using slower WR frames")
                self._move_one_by_one(counts, tries)
        return positions

    def stop(self) -> Positions:
        """Put every motor in mode 0, in one frame."""
        return self.ask(_STOP)

    def stop_surely(self) -> None:
        """Stop by every means, a homing included. Raises only if the hand confirmed no stop."""
        try:
            self.ask(_STOP, 3)
        except ReplyError as error:
            confirmed = 0
            for motor in range(N_MOTORS):  # a hand may act on frames though its replies are lost
                with suppress(ReplyError):
                    self.ask(codec.write(address(motor, Register.MODE), [Mode.STOP]))
                    confirmed += 1
            if confirmed < N_MOTORS:
                raise error from None
        if not self.is_homed(3):
            self.abort_homing()

    def abort_homing(self) -> None:
        self.ask(codec.write(codec.HOMING_ADDRESS, [0]), 3)
        self.ask(_STOP, 3)

    def _move_one_by_one(self, counts: Sequence[int], tries: int) -> None:
        for motor, target in enumerate(counts):
            self.ask(codec.write(address(motor, Register.MODE), [Mode.POSITION, target]), tries)


HAND = AlpesHand
