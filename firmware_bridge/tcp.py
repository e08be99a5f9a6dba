"""What the amplifiers that stream counted frames over TCP have in common."""

import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.counted import CountedFrames
from firmware_bridge.errors import LinkError

DEAD_S = 2.0  # a pulled cable or a lost network closes no socket


class TcpAmplifier:
    """An `Amplifier`, once a subclass has set `_socket` and started the stream."""

    _socket: socket.socket

    def __init__(
        self, name: str, remedy: str, decoder: CountedFrames, n_channels: int, stop: bytes
    ) -> None:
        self._name, self._remedy, self._stop = name, remedy, stop
        self._decoder, self._n_channels = decoder, n_channels
        self._heard_s, self._n_frames = time.monotonic(), 0

    @property
    def damaged(self) -> int:
        return self._decoder.lost

    skipped = damaged

    @property
    def gaps(self) -> list[tuple[int, int]]:
        return self._decoder.gaps

    def read(self, timeout_s: float) -> Counts:
        with self._translated("has gone"):
            data, now_s = self._receive(timeout_s), time.monotonic()
            self._heard_s = now_s if data else self._heard_s
            if now_s - self._heard_s > DEAD_S:
                raise TimeoutError("it is silent")
            frames = self._decoder.feed(data)
            if self._decoder.misaligned:
                raise ConnectionError("its sample counter makes no sense")
        self._n_frames += len(frames)
        counts = frames[:, : self._n_channels].astype(np.int16)
        return np.maximum(counts, -32767)  # WFDB takes -32768 for a gap

    def discard(self) -> None:
        """Stale bytes must still be counted, or alignment is lost."""
        deadline_s = time.monotonic() + DEAD_S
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
            raise LinkError(f"{self._name} {what} ({error}); {self._remedy}") from None
