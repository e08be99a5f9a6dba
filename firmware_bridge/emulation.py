"""What emulators share: a thread, a pseudo-terminal, and a signal played in real time."""

import os
import select
import threading
import time
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from firmware_bridge.amplifier import Counts

Source = Callable[[int, int], Counts]  # (first sample, how many) to samples
Self = TypeVar("Self", bound="Emulator")


class Emulator(ABC):
    """A device that runs on its own thread inside a `with` block."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._running = False

    def __enter__(self: Self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> None:
        self._open()
        self._running = True
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._running:
            self._running = False
            self._thread.join()
            self._close()

    def _run(self) -> None:
        while self._running:
            self._step()

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _step(self) -> None: ...


class SerialEmulator(Emulator):
    """Each plugging makes a new pseudo-terminal, and points the link at `path` to it, as udev does."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path

    def _open(self) -> None:
        if self.path.is_symlink() and not self.path.exists():
            self.path.unlink()  # left by an emulator that was killed
        self._master, self._slave = os.openpty()
        try:
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self.path.symlink_to(os.ttyname(self._slave))
        except OSError:
            os.close(self._master)
            os.close(self._slave)
            raise

    def _close(self) -> None:
        self.path.unlink(missing_ok=True)
        os.close(self._master)
        os.close(self._slave)

    def receive(self, timeout_s: float) -> bytes:
        ready = select.select([self._master], [], [], timeout_s)[0]
        return os.read(self._master, 4096) if ready else b""

    def send(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # with nobody reading, bytes are lost, as on a real line
            os.write(self._master, data)


class Playback:
    """Hands out a source's samples as the clock makes them due. `rate_hz` may change."""

    def __init__(self, source: Source, rate_hz: float) -> None:
        self.source, self.rate_hz = source, rate_hz
        self.played = 0
        self.resume()

    def resume(self) -> None:
        self._due, self._clock_s = float(self.played), time.monotonic()

    def take(self) -> Counts:
        now_s = time.monotonic()
        self._due += min(now_s - self._clock_s, 1.0) * self.rate_hz
        self._clock_s, first, self.played = now_s, self.played, int(self._due)
        return self.source(first, self.played - first)
