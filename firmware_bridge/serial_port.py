"""The one place that touches pyserial."""

import errno
import os
import select
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

import serial

from firmware_bridge.errors import BusyError, LinkError

BY_ID = Path("/dev/serial/by-id")
_WRITE_TIMEOUT_S = 0.05


class Port(Protocol):
    """What a link needs of its line. A simulation supplies its own."""

    path: str

    def read(self, most: int, timeout_s: float) -> bytes: ...
    def read_exactly(self, n: int, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def discard_input(self) -> None: ...
    def close(self) -> None: ...


class SerialPort:
    """An exclusive, low-latency port that never blocks for long, and fails with LinkError alone."""

    def __init__(self, path: str, baud: int) -> None:
        self.path = path
        try:
            self._serial = serial.Serial(
                path, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, termios.error, ValueError) as error:
            raise _refusal(path, error) from None
        with suppress(ValueError, OSError):  # only some drivers have a latency timer
            self._serial.set_low_latency_mode(True)

    def read(self, most: int, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has."""
        with self._translated():
            ready = select.select([self._serial.fileno()], [], [], max(timeout_s, 0))[0]
            return self._serial.read(most) if ready else b""

    def read_exactly(self, n: int, timeout_s: float) -> bytes:
        """`n` bytes, or fewer if time runs out."""
        deadline_s = time.monotonic() + timeout_s
        data = self.read(n, timeout_s)
        while (
            data
            and len(data) < n
            and (more := self.read(n - len(data), deadline_s - time.monotonic()))
        ):
            data += more
        return data

    def write(self, data: bytes) -> None:
        with self._translated():
            # On a full queue pyserial spins, and may leave half a frame behind.
            if not select.select([], [self._serial.fileno()], [], _WRITE_TIMEOUT_S)[1]:
                raise OSError("it takes no more bytes")
            self._serial.write(data)

    def set_baud(self, baud: int) -> None:
        with self._translated(), suppress(ValueError):  # an adapter may lack that rate
            self._serial.baudrate = baud

    def discard_input(self) -> None:
        with self._translated():
            self._serial.reset_input_buffer()

    def close(self) -> None:
        with suppress(OSError, termios.error):
            self._serial.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error) as error:  # the second is no OSError
            raise LinkError(f"{self.path} has gone ({error}); check the cable") from None


def stable_name(path: str, by_id: Path = BY_ID) -> str:
    """A link that follows the device when it comes back under another tty name, if there is one."""
    if not os.path.islink(path):
        with suppress(OSError):
            for link in sorted(by_id.iterdir()):
                if os.path.realpath(link) == os.path.realpath(path):
                    return str(link)
    return path


def _refusal(path: str, error: Exception) -> LinkError:
    code = getattr(error, "errno", None)
    if code in (errno.EAGAIN, errno.EBUSY):
        return BusyError(f"{path} is busy; stop the other program, or the myoedge service, first")
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV):
        return LinkError(f"{path} is absent; plug the device in, or correct the port")
    if code in (errno.EACCES, errno.EPERM):
        return LinkError(f"{path} may not be opened; add this user to the dialout group")
    return LinkError(f"{path} is not a working serial port ({error}); correct the port")
