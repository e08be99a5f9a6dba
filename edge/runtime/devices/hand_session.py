"""The service's connection to the hand, and what it knows of the hand's health."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edge.base.faults import Fault, Faults
from edge.config.settings import HandConfig
from edge.control.grip import Command
from firmware_bridge.errors import DeviceError, LinkError
from firmware_bridge.hand import HANDS, N_JOINTS, Hand, Positions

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
        self.positions: Positions = (0,) * N_JOINTS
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
        self._misses, self._retry_s, self._poll_s = 0.0, 0.0, 0.0

    @property
    def faults(self) -> Faults:
        if self.link is None:
            return {Fault.HAND_LOST: self._lost}
        if self._misses > MISSES_TOLERATED or self._homed is None:
            return {Fault.HAND_SILENT: ""}
        if self.link.trouble:
            return {Fault.HAND_TROUBLE: self.link.trouble}
        if self._homing_until_s is not None:
            return {Fault.HOMING: ""}
        return {} if self._homed else {Fault.NOT_HOMED: ""}

    @property
    def forces(self) -> tuple[float, ...]:
        return link.forces if (link := self.link) else ()

    @property
    def touching(self) -> frozenset[int]:
        return link.touching if (link := self.link) else frozenset()

    def ask_to_home(self) -> None:
        """From any thread. It lapses unless the hand is found unhomed at the next poll."""
        self._asked_to_home = True

    def hold_stopped(self, now_s: float, *, still: bool = False) -> None:
        """Keep every motor stopped, and the connection alive. `still` also ends a homing."""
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

        return found[0] if self._attempt(enter_position_mode) else None

    def move(self, command: Command, now_s: float) -> bool:
        def send(hand: Hand) -> None:
            self.positions = hand.drive(command.setpoints, command.limits)
            self.measured = (now_s, self.positions)
            if now_s >= self._poll_s:  # a power cut shows only as a lost homing
                self._homed, self._poll_s = hand.is_homed(), now_s + POLL_S

        return self._attempt(send)

    @contextmanager
    def stopped_early(self) -> Iterator[None]:
        """Before the loops run: a service that was killed may have left the motors moving.

        A hand that acts on a silence is talked to for as long as the block lasts.
        """

        def keep_talking() -> None:
            while HANDS[self._config.kind].after_silence and not done.wait(POLL_S / 2):
                self._attempt(lambda hand: hand.stop())

        self._attempt(lambda hand: hand.stop_surely())
        done, thread = threading.Event(), threading.Thread(target=keep_talking, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def shut_down(self) -> None:
        """Stop the motors by every means, and let go of the port."""
        try:
            if self.link is None:
                raise LinkError(self._lost or "it was never connected")
            self.link.stop_surely()
            self.stop_confirmed = True
            log.info("motors stopped")
            if after_silence := HANDS[self._config.kind].after_silence:
                log.warning("%s", after_silence)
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
            hand.identify()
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
