"""A wearable amplifier that dials a port on the loopback interface."""

import select
import socket
import time

from firmware_bridge.emulation import Emulator, Playback
from firmware_bridge.wearable.codec import WEARABLES

HOST = "127.0.0.1"
_PACKET_S = 0.005
_BUFFER_BYTES = 164_000


class WearableEmulator(Emulator):
    """`lose` and `slip_bytes` stage faults. While `stalled` it sends nothing, and afterwards its
    backlog, at `catch_up` times real time.
    """

    def __init__(self, kind: str, playback: Playback, port: int = 0) -> None:
        super().__init__()
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            self.port = port or probe.getsockname()[1]
        self.playback, self._model = playback, WEARABLES[kind]
        self.lose = self.slip_bytes = 0
        self.stalled, self.catch_up = False, 2.0
        self._host: socket.socket | None = None
        self._close()

    def _open(self) -> None:
        pass

    def _close(self) -> None:
        if self._host:
            self._host.close()
        self._host, self._heard, self._unsent, self._size, self._counter = None, b"", b"", 0, 0

    def _step(self) -> None:
        try:
            if self._host is None:
                time.sleep(0.02)
                self._host = socket.create_connection((HOST, self.port), 1)
                if self._host.getsockname()[1] == self.port:  # loopback can connect to itself
                    raise ConnectionError
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._host.setblocking(False)
            if select.select([self._host], [], [], _PACKET_S)[0]:
                self._listen(self._host)
            if self._size:
                self._stream(self._host)
        except BlockingIOError:
            pass
        except OSError:
            self._close()

    def _listen(self, host: socket.socket) -> None:
        data = host.recv(self._model.command_length - len(self._heard))
        self._heard += data
        whole = len(self._heard) == self._model.command_length
        if not data or (whole and not self._heard[-1] & 1):  # a stop hangs up
            raise ConnectionError
        if whole:
            self.playback.rate_hz, self._size = self._model.settings(self._heard)
            self.playback.resume()
            self._heard = b""

    def _stream(self, host: socket.socket) -> None:
        counts = self.playback.take()
        skipped = min(self.lose, len(counts))
        self.lose -= skipped
        data = self._model.encode(counts[skipped:], self._size, self._counter + skipped)
        self._counter += len(counts)
        if data and len(self._unsent) < _BUFFER_BYTES:
            self._unsent, self.slip_bytes = self._unsent + data[self.slip_bytes :], 0
        if not self.stalled:
            allowed = int(self.catch_up * len(data))
            self._unsent = self._unsent[host.send(self._unsent[:allowed]) :]
