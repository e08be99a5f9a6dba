"""The loop that reads the amplifier into the ring, and reconnects it."""

import logging
import math
import threading
from collections.abc import Callable, Sequence

from edge.base.faults import Fault, Faults
from edge.runtime.devices.link_monitor import LinkMonitor
from edge.runtime.observer import Observer
from edge.runtime.ring import SampleRing
from firmware_bridge.amplifier import FIRST_SAMPLE_S, Amplifier
from firmware_bridge.errors import LinkError, MismatchError

log = logging.getLogger(__name__)

SILENCE_S = 0.07
FLOWING_S = 0.02  # of new signal, by which the decoder has a fresh reading too
RETRY_S = 0.1
_READ_S = 0.005


class Intake:
    """`link` may be set before `run`, to an amplifier that is already open.

    Silence is judged here, by reads that found nothing. Another thread could not tell it from this
    one being late.
    """

    def __init__(
        self,
        opener: Callable[[], Amplifier],
        ring: SampleRing,
        columns: Sequence[int],
        rate_hz: float,
        observers: Sequence[Observer],
        clock: Callable[[], float],
    ) -> None:
        self.link: Amplifier | None = None
        self.monitor, self.mismatch = LinkMonitor(rate_hz), ""  # the key that last disagreed
        self.damaged = self.lost = 0  # frames; those that a counter missed count as both
        self._opener, self._ring, self._columns, self._clock = opener, ring, list(columns), clock
        self._observers, self._rate_hz = observers, rate_hz
        self._skipped, self._estimated_s = 0, 0.0
        self._down: Faults = {Fault.CONNECTING: ""}  # why no signal flows; replaced whole
        self._opened_s: float | None = None
        self._heard_s, self._flows_at = -math.inf, 0

    @property
    def faults(self) -> Faults:
        """Safe to read from any thread."""
        return {**self.monitor.faults, **self._down}

    def run(self, stopping: threading.Event) -> None:
        try:
            while not stopping.is_set():
                if not self.step():
                    stopping.wait(RETRY_S)
        finally:
            self.close()

    def step(self) -> bool:
        """One read. Returns whether the link is open."""
        try:
            self.link = self.link or self._opener()
            if self._opened_s is None:
                self._opened_s, self._heard_s = self._clock(), -math.inf
                if Fault.MISMATCH not in self._down:  # that stands until samples flow
                    self._down = {Fault.CONNECTING: ""}
            self._read(self.link, self._opened_s)
        except LinkError as error:
            self.mismatch = error.key if isinstance(error, MismatchError) else ""
            fault = Fault.MISMATCH if self.mismatch else Fault.AMPLIFIER_LOST
            self._down, self._opened_s = {fault: str(error).partition(";")[0]}, None
            self.close()
        return self.link is not None

    def close(self) -> None:
        link, self.link = self.link, None
        if link:
            link.close()

    def _read(self, link: Amplifier, opened_s: float) -> None:
        damaged, skipped, asked_s = link.damaged, link.skipped, self._clock()
        counts, now_s = link.read(_READ_S), self._clock()
        if not len(counts) and link.damaged == damaged:
            silent = asked_s + _READ_S - self._heard_s > SILENCE_S
            if silent and (math.isfinite(self._heard_s) or asked_s - opened_s > FIRST_SAMPLE_S):
                self._down = {Fault.SILENCE: ""}
        elif (pause_s := now_s - self._heard_s) > SILENCE_S:
            self._start_afresh(link, pause_s)
        else:
            self._heard_s = now_s
            self.damaged += link.damaged - damaged
            self._skipped += link.skipped - skipped
            if len(counts):
                self._ring.write(counts[:, self._columns], now_s)
            self.monitor.note(
                now_s, self._ring.head[0], self.damaged - self._skipped, self._skipped
            )
            if link.skipped > skipped:
                self._lose((link.skipped - skipped) / self._rate_hz, "by the amplifier's counter")
            if self.monitor.lost_s > self._estimated_s:
                self._lose(self.monitor.lost_s - self._estimated_s, "as estimated from the clock")
                self._estimated_s = self.monitor.lost_s
            if self._down and self._ring.head[0] >= self._flows_at:
                self._down = {}

    def _start_afresh(self, link: Amplifier, pause_s: float) -> None:
        """After a pause, nothing tells how long the bytes have waited."""
        link.discard()
        self.monitor.restart()
        self._heard_s = self._clock()
        self._flows_at = self._ring.head[0] + round(FLOWING_S * self._rate_hz)
        if math.isfinite(pause_s):
            self._ring.n_late_reads += not self._down
            self._lose(pause_s, "in a silence" if self._down else "because they were read too late")

    def _lose(self, lost_s: float, how: str) -> None:
        self.lost += (n := round(lost_s * self._rate_hz))
        detail = f"{n} samples ({1000 * lost_s:.0f} ms) were lost, {how}"
        log.warning(detail)
        for observer in self._observers:
            observer.event("lost", detail)
