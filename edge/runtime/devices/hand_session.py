"""The service's connection to the hand, and what it knows of the hand's health."""

import logging
from collections.abc import Callable, Sequence

from edge.base.faults import Fault, Faults
from edge.config.settings import HandConfig
from edge.control.grip import Command
from firmware_bridge.alpes.link import Hand, Positions
from firmware_bridge.errors import DeviceError, LinkError

log = logging.getLogger(__name__)

RETRY_S = 0.005  # so at every tick: the motors run on until the cable is found again
POLL_S = 0.1
HOMING_TIMEOUT_S = 60.0
MISSES_TOLERATED = 1.5  # two take 80 ms at most; each good exchange forgives a tenth of a miss


class HandSession:
    """Each call makes a few exchanges at most, and turns their failures into `faults`.

    `link` may be set before the first call, to a hand that is already open.
    """

    def __init__(self, opener: Callable[[], Hand], config: HandConfig) -> None:
        self.link: Hand | None = None
        self.positions: Positions = (0,) * 6
        self._opener, self._config = opener, config
        self._may_home = config.home_at_start  # once: after a power cut it may hold something
        self._homing_until_s: float | None = None
        self._lost = ""
        self.stop_confirmed = False  # by `shut_down`
        self._forget()

    def _forget(self) -> None:
        self._homed: bool | None = None
        self.measured: tuple[float, Positions] | None = None  # the last true positions, with when
        self._stopped = self._asked_to_home = False
        self._limits: Sequence[int] = ()  # the last that the hand confirmed
        self._limits_sure = False
        self._misses, self._retry_s, self._poll_s = 0.0, 0.0, 0.0

    @property
    def faults(self) -> Faults:
        if self.link is None:
            return {Fault.HAND_LOST: self._lost}
        if self._misses > MISSES_TOLERATED or self._homed is None:
            return {Fault.HAND_SILENT: ""}
        if self._homing_until_s is not None:
            return {Fault.HOMING: ""}
        return {} if self._homed else {Fault.NOT_HOMED: ""}

    def ask_to_home(self) -> None:
        """From any thread. It lapses unless the hand is found unhomed at the next poll."""
        self._asked_to_home = True

    def hold_stopped(self, now_s: float, *, still: bool = False) -> None:
        """Keep every motor in mode 0, and the connection alive. `still` also ends a homing."""
        if still:
            self._may_home = self._asked_to_home = False
        if self.link is None and now_s >= self._retry_s:
            try:
                self.link = self._opener()
            except LinkError as error:
                self._lost, self._retry_s = str(error).partition(";")[0], now_s + RETRY_S
        self._attempt(lambda hand: self._idle(hand, now_s, still))

    def engage(self, resume: Callable[[Positions, Command], Command]) -> Command | None:
        """`resume` gets the positions and the hand's last command, and gives the first new one.

        Returns that last command, if the motors are now driven.
        """
        found: list[Command] = []

        def enter_position_mode(hand: Hand) -> None:
            self.positions = hand.stop()
            found.append(Command(*hand.last_command()))
            command = resume(self.positions, found[0])
            self._stopped = False
            hand.engage(command.setpoints, command.limits)
            self._limits, self._limits_sure = command.limits, True

        return found[0] if self._attempt(enter_position_mode) else None

    def move(self, command: Command, now_s: float) -> bool:
        """Limits fall before the new setpoints and rise after them, so no old target gets more."""

        def send(hand: Hand) -> None:
            sure, self._limits_sure = self._limits_sure, False
            lowered = list(map(min, self._limits, command.limits))
            if lowered != self._limits or not sure:
                hand.limit(lowered)
                self._limits = lowered
            self.positions = hand.move(command.setpoints)
            self.measured = (now_s, self.positions)
            if command.limits != lowered:
                hand.limit(command.limits)
            self._limits, self._limits_sure = command.limits, True
            if now_s >= self._poll_s:  # a power cut shows only as a lost homing
                self._homed, self._poll_s = hand.is_homed(), now_s + POLL_S

        return self._attempt(send)

    def stop_early(self) -> None:
        """Before anything else runs: a service that was killed may have left the motors moving."""
        self._attempt(lambda hand: hand.stop_surely())

    def shut_down(self) -> None:
        """Stop the motors by every means, and let go of the port."""
        try:
            if self.link is None:
                raise LinkError(self._lost or "it was never connected")
            self.link.stop_surely()
            self.stop_confirmed = True
            log.info("motors stopped")
        except DeviceError as error:
            log.error("the hand did not confirm the stop, so cut its power if it moves: %s", error)
        finally:
            self.release()

    def release(self) -> None:
        link, self.link = self.link, None
        if link:
            link.close()

    def _idle(self, hand: Hand, now_s: float, still: bool) -> None:
        if self._homing_until_s is not None and (still or now_s > self._homing_until_s):
            if not hand.is_homed():
                hand.abort_homing()
            self._homing_until_s = None
        # What a stop does to a homing is unknown, so none is sent during one.
        if self._homing_until_s is None and (not self._stopped or now_s >= self._poll_s):
            self.positions, self._stopped = hand.stop(), True
            if self._homed:  # before that, the encoders count from anywhere
                self.measured = (now_s, self.positions)
        if self._homed is None:  # after the stop, which must not wait for a readable reply
            hand.side()
        if now_s < self._poll_s:
            return
        homed = hand.is_homed()
        if self._homed is None and not homed and self._homing_until_s is None:
            hand.abort_homing()  # the hand does not tell whether an earlier program left one running
        self._homed, self._poll_s = homed, now_s + POLL_S
        may_home = self._may_home or self._asked_to_home
        self._may_home = self._asked_to_home = False
        if self._homed:
            self._homing_until_s = None
        elif may_home:
            self._homing_until_s, self._stopped = now_s + HOMING_TIMEOUT_S, False
            hand.start_homing()

    def _attempt(self, exchanges: Callable[[Hand], object]) -> bool:
        if self.link is None:
            return False
        try:
            exchanges(self.link)
        except LinkError as error:
            self._lost = str(error).partition(";")[0]
            self.release()
            self._forget()
        except DeviceError:
            self._misses = min(self._misses + 1, 2 * MISSES_TOLERATED)
            self._stopped, self._poll_s = False, 0.0
        else:
            self._misses = max(self._misses - 0.1, 0.0)
            return True
        return False
