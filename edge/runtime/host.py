"""The service's dealings with its host: systemd, signals, priority, and a log that never blocks."""

import ctypes
import logging
import os
import queue
import resource
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener

_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT)
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4  # the same on x86-64 and aarch64
LOG_RECORDS = 1000  # that may wait; further ones are dropped
LONGEST_START_S = 300.0  # the unit's TimeoutStartSec


class Notifier:
    """sd_notify(3). Without NOTIFY_SOCKET it does nothing."""

    def __init__(self) -> None:
        name = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + name[1:] if name.startswith("@") else name
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if name else None
        period_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._feed_every_s = int(period_us) / 4e6 if period_us.isdecimal() and ours else None
        self._fed_s = -float("inf")

    def send(self, message: str) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def feed_watchdog(self, now_s: float) -> None:
        if self._feed_every_s is not None and now_s - self._fed_s >= self._feed_every_s:
            self._fed_s = now_s
            self.send("WATCHDOG=1")

    def close(self) -> None:
        if self._socket:
            self._socket.close()


@contextmanager
def watchdog_fed() -> Iterator[None]:
    """For a new start inside the process, during which no loop runs. A hang still starves it."""

    def feed() -> None:
        deadline_s = time.monotonic() + LONGEST_START_S
        with closing(Notifier()) as notifier:
            while (now_s := time.monotonic()) < deadline_s and not done.is_set():
                notifier.feed_watchdog(now_s)
                done.wait(0.02)

    done = threading.Event()
    threading.Thread(target=feed, name="watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def locked_memory() -> Iterator[bool]:
    """Keep each page in RAM from its first use, code included. Yields whether that is allowed."""
    libc = ctypes.CDLL(None)
    # Under a finite limit the lock could succeed, and then make a later allocation fail.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    flags = _MCL_CURRENT | _MCL_FUTURE | _MCL_ONFAULT
    locked = (unlimited or os.geteuid() == 0) and libc.mlockall(flags) == 0
    try:
        yield locked
    finally:
        if locked:
            libc.munlockall()


def take_real_time(priority: int, thread_id: int = 0) -> bool:
    """For one thread, by default the caller, and nothing that it starts. Returns if it is allowed."""
    try:
        os.sched_setscheduler(
            thread_id, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority)
        )
    except (OSError, AttributeError):
        return False
    return True


def under_systemd() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


@contextmanager
def caught_signals() -> Iterator[list[str]]:
    """Note the names of ending signals in a list. A handler that took a lock could deadlock."""
    caught: list[str] = []
    previous = {
        number: signal.signal(number, lambda n, _: caught.append(signal.Signals(n).name))
        for number in _SIGNALS
        if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN  # nohup
    }
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class _DroppingHandler(QueueHandler):
    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        return record  # formatting a traceback reads source files, so the other thread does it

    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self.queue.put_nowait(record)


@contextmanager
def background_logging() -> Iterator[None]:
    """Move the root logger's output to a thread, behind a bounded queue."""
    root, records = logging.getLogger(), queue.Queue[logging.LogRecord](LOG_RECORDS)
    handlers, root.handlers = root.handlers, [_DroppingHandler(records)]
    listener = QueueListener(records, *handlers, respect_handler_level=True)

    def drain() -> None:
        records.join()
        listener.stop()

    listener.start()
    try:
        yield
    finally:
        root.handlers = handlers
        draining = threading.Thread(target=drain, name="log", daemon=True)
        draining.start()
        draining.join(2)  # a paused terminal must not hold up the end
