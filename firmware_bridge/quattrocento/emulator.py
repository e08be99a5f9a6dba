"""A Quattrocento on the loopback interface."""

import select
import socket

from firmware_bridge.emulation import Emulator, Playback
from firmware_bridge.quattrocento import codec

HOST = "127.0.0.1"
_BUFFER_BYTES = 1 << 20


class QuattrocentoEmulator(Emulator):
    """Serves one client, at the rate it asks for. `lose` and `slip_bytes` stage faults."""

    def __init__(self, playback: Playback, port: int = 0) -> None:
        super().__init__()
        self.playback, self.port = playback, port
        self.streaming = False
        self.lose = 0  # frames to skip next
        self.slip_bytes = 0
        self._client: socket.socket | None = None
        self._heard = self._unsent = b""
        self._width = self._counter = 0

    def _open(self) -> None:
        self._server = socket.create_server((HOST, self.port))
        self.port = self._server.getsockname()[1]

    def _close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client, self.streaming, self._heard, self._unsent = None, False, b"", b""

    def _step(self) -> None:
        ready = select.select([self._client or self._server], [], [], 0.002)[0]
        try:
            if self._client is None:
                if ready:
                    self._client = self._server.accept()[0]
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._client.setblocking(False)
                return
            if ready:
                self._listen(self._client)
            if self.streaming:
                self._stream(self._client)
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()

    def _listen(self, client: socket.socket) -> None:
        if not (data := client.recv(4096)):
            raise ConnectionError
        self._heard += data
        while len(self._heard) >= codec.COMMAND_LENGTH:
            command = self._heard[: codec.COMMAND_LENGTH]
            self._heard = self._heard[codec.COMMAND_LENGTH :]
            if codec.crc8(command) == 0:
                self.streaming, self._unsent, self._counter = bool(command[0] & 1), b"", 0
                self._width = codec.WIDTHS[command[0] >> 1 & 3]
                self.playback.rate_hz = codec.RATES_HZ[command[0] >> 3 & 3]
                self.playback.resume()

    def _stream(self, client: socket.socket) -> None:
        counts = self.playback.take()
        skipped = min(self.lose, len(counts))
        self.lose -= skipped
        data = codec.encode(counts[skipped:], self._width, self._counter + skipped)
        self._counter += len(counts)
        if data and len(self._unsent) < _BUFFER_BYTES:  # a slow reader loses whole frames
            self._unsent, self.slip_bytes = self._unsent + data[self.slip_bytes :], 0
        self._unsent = self._unsent[client.send(self._unsent) :]
