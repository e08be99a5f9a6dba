"""A Quattrocento over TCP."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.errors import LinkError
from firmware_bridge.quattrocento import codec

_CONNECT_S = 1.0
_QUIET_S = 0.1
_DEAD_S = 2.0  # a pulled cable closes no socket


class Quattrocento:
    """An `Amplifier`. It stops any stream, waits for quiet and starts anew, to align on a frame."""

    def __init__(self, host: str, port: int, *, rate_hz: int, n_channels: int) -> None:
        self._name, width = f"{host}:{port}", codec.width_for(n_channels)
        self._decoder, self._n_channels = codec.StreamDecoder(width), n_channels
        self._stop = codec.command(rate_hz, width, stream=False)
        with self._translated("cannot be reached"):
            self._socket = socket.create_connection((host, port), _CONNECT_S)
        try:
            with self._translated("does not stop streaming"):
                self._socket.sendall(self._stop)
                deadline_s = time.monotonic() + _DEAD_S
                while self._receive(_QUIET_S):
                    if time.monotonic() > deadline_s:
                        raise TimeoutError("timed out")
                self._socket.sendall(codec.command(rate_hz, width, stream=True))
        except LinkError:
            self._socket.close()
            raise
        self._heard_s = time.monotonic()

    @property
    def damaged(self) -> int:
        return self._decoder.lost

    skipped = damaged

    def read(self, timeout_s: float) -> Counts:
        with self._translated("has gone"):
            data, now_s = self._receive(timeout_s), time.monotonic()
            self._heard_s = now_s if data else self._heard_s
            if now_s - self._heard_s > _DEAD_S:
                raise TimeoutError("it is silent")
            frames = self._decoder.feed(data)
            if self._decoder.misaligned:
                raise ConnectionError("its sample counter makes no sense")
        return np.maximum(frames[:, : self._n_channels], -32767)  # WFDB takes -32768 for a gap

    def discard(self) -> None:
        """Stale bytes must still be counted, or alignment is lost."""
        deadline_s = time.monotonic() + _DEAD_S
        while len(self.read(0)) and time.monotonic() < deadline_s:
            pass

    def close(self) -> None:
        with suppress(OSError):
            self._socket.sendall(self._stop)
        self._socket.close()

    def _receive(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        if data := self._socket.recv(1 << 18):
            return data
        raise ConnectionError("it closed the connection")

    @contextmanager
    def _translated(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"the Quattrocento at {self._name} {what} ({error}); "
                "check its power, its cable and amplifier.host"
            ) from None
