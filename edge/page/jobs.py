"""One thread on which every request and every task runs, so that no two can cross."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from edge.base.errors import InputError, NotNowError
from edge.base.faults import Fault
from edge.config.label import Label
from edge.page.fitting import Fitting
from edge.page.participants import relabel
from edge.page.search import Search
from edge.page.signal_buffer import SignalBuffer
from edge.page.stop_button import StopButton
from edge.page.task import Task
from edge.runtime.service import Service
from edge.runtime.setup import Setup

log = logging.getLogger(__name__)

TICK_S = 0.02
MAX_JOBS = 32  # twice what one server lets wait, since a replaced server may leave its own
LEASE_S = 5.0  # a browser slows the timers of a hidden tab to one a second


class JobQueue:
    """`buffer` must be among the service's observers. Only `button` and `submit` suit other threads."""

    def __init__(self, setup: Setup, service: Service, buffer: SignalBuffer) -> None:
        self.setup, self.service, self.buffer = setup, service, buffer
        self.task: Task | None = None
        self.shown: dict[str, Any] | None = None  # of the task, for any thread
        self._jobs: queue.Queue[Callable[[], None]] = queue.Queue(MAX_JOBS)
        self.button, self._heard_s, self._n_tasks = StopButton(setup.config, service), 0.0, 0

    @contextmanager
    def running(self) -> Iterator["JobQueue"]:
        done = threading.Event()
        thread = threading.Thread(target=self._run, args=(done,), name="jobs", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            done.set()
            thread.join(2)

    def submit(self, job: Callable[[], None]) -> bool:
        """Returns whether there was room for it."""
        with suppress(queue.Full):
            self._jobs.put_nowait(job)
            return True
        return False

    def home(self) -> None:
        self.make_way()
        faults = {**self.service.device_faults, **self.service.hand_loop.holds}
        for fault in (
            Fault.STOPPED,
            Fault.DAMAGED,
            Fault.HAND_LOST,
            Fault.HAND_SILENT,
            Fault.HOMING,
        ):
            if fault in faults:
                raise NotNowError(fault.value)
        if Fault.NOT_HOMED not in faults:
            raise NotNowError("the hand is homed already; it needs homing only after a power cut")
        log.info("homing, as asked on the page")
        self.service.home()

    def relabel(self, label: Label) -> None:
        self.make_way()
        if label != self.setup.config.label:
            self.end("the participant, session or condition was changed")
            self.setup = relabel(self.setup, self.service, label)
            self.task = self.shown = None

    def require_not_homing(self) -> None:
        if Fault.HOMING in self.service.device_faults:
            raise NotNowError("the hand is homing; wait until it is still")

    def keep(self, ticket: str) -> None:
        if not isinstance(task := self.owned(ticket), Fitting) or task.phase != "trial":
            raise NotNowError("there is no new model to keep; wait until a fitting shows one")
        task.keep()
        self._show()

    def make_way(self) -> None:
        """A fitting is ended only by those who mean to."""
        if isinstance(self.task, Fitting) and not self.task.outcome:
            raise NotNowError(Fault.FITTING.value)

    def begin(self, make: Callable[[], Task]) -> Task:
        self.make_way()
        if self.task and not self.task.outcome and not isinstance(self.task, Search):
            raise NotNowError("a target test is under way; let it end, or end it")
        self.end("something else has begun")
        self.task, self._heard_s, self._n_tasks = make(), time.monotonic(), self._n_tasks + 1
        self._show()
        return self.task

    def owned(self, ticket: object) -> Task:
        """The task of that ticket, whose client has now been heard from."""
        if not self.task or self.task.ticket != ticket:
            raise NotNowError("this was begun elsewhere; use the tab that began it, or discard it")
        self._heard_s = time.monotonic()
        return self.task

    def end(self, outcome: str) -> None:
        if self.task and not self.task.outcome:
            self.task.end(outcome)
            self._show()

    def _show(self) -> None:
        self.shown = self.task.live() | {"number": self._n_tasks} if self.task else None

    def _run(self, done: threading.Event) -> None:
        ticked_s = time.monotonic()
        while not done.is_set():
            with suppress(queue.Empty):
                self._jobs.get(timeout=max(ticked_s + TICK_S - time.monotonic(), 0))()
            if (now_s := time.monotonic()) >= ticked_s + TICK_S:
                self._tick(now_s, min(now_s - ticked_s, 5 * TICK_S))
                ticked_s = now_s
        while not self._jobs.empty():
            self._jobs.get()()
        self._close("the service has ended")

    def _tick(self, now_s: float, elapsed_s: float) -> None:
        if not self.task or self.task.outcome:
            return
        try:
            if now_s - self._heard_s > LEASE_S:
                raise InputError("its tab was closed or lost its connection; begin again")
            self.task.tick(elapsed_s)
            self._heard_s += time.monotonic() - now_s  # nobody could be heard meanwhile
            self._show()
        except InputError as error:
            self._close(str(error))
        except Exception as error:  # whatever it is, the old model stays
            log.error("the %s task failed", self.task.kind, exc_info=error)
            self._close(f"it failed ({error!r}); report the error in the log")

    def _close(self, outcome: str) -> None:
        try:
            self.end(outcome)
        except Exception as error:
            log.error("the hand stays still until the service is restarted", exc_info=error)
