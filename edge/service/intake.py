"""The loop that reads the amplifier into the ring, and reconnects it."""

import logging
import threading
from collections.abc import Callable, Sequence

from edge.control.health import LinkMonitor
from edge.control.safety import Fault, Faults
from edge.service.ring import SampleRing
from firmware_bridge.amplifier import Amplifier
from firmware_bridge.errors import LinkError

log = logging.getLogger(__name__)

SILENCE_S = 0.08
RETRY_S = 0.1
_READ_S = 0.02


class Intake:
    """`link` may be set before `run`, to an amplifier that is already open."""

    def __init__(
        self,
        opener: Callable[[], Amplifier],
        ring: SampleRing,
        columns: Sequence[int],
        rate_hz: float,
        clock: Callable[[], float],
    ) -> None:
        self.link: Amplifier | None = None
        self.monitor = LinkMonitor(rate_hz)
        self.damaged = 0  # frames
        self._opener, self._ring, self._columns, self._clock = opener, ring, list(columns), clock
        self._lost = ""
        self._read_s = -float("inf")

    def faults(self, now_s: float) -> Faults:
        """Safe to call from any thread."""
        if self.link is None:
            return {Fault.AMPLIFIER_LOST: self._lost}
        silent = now_s - self._ring.head[1] > SILENCE_S
        return {**self.monitor.faults, Fault.SILENCE: ""} if silent else self.monitor.faults

    def run(self, stopping: threading.Event) -> None:
        try:
            while not stopping.is_set():
                try:
                    self.link = self.link or self._opener()
                    self._read(self.link)
                except LinkError as error:
                    self._lost = str(error).partition(";")[0]
                    self.close()
                    stopping.wait(RETRY_S)
        finally:
            self.close()

    def close(self) -> None:
        link, self.link = self.link, None
        if link:
            link.close()

    def _read(self, link: Amplifier) -> None:
        damaged = link.damaged
        counts, now_s = link.read(_READ_S), self._clock()
        if not len(counts) and link.damaged == damaged:
            return
        paused, self._read_s = now_s - self._read_s > SILENCE_S, now_s
        if paused:  # nothing tells how long these bytes have waited
            link.discard()
            self.monitor.restart()
            self._read_s = self._clock()
            return
        self.damaged += link.damaged - damaged
        if len(counts):
            self._ring.write(counts[:, self._columns], now_s)
        self.monitor.note(now_s, self._ring.head[0], self.damaged)
