"""A Quattrocento over TCP."""

import socket
import time
from functools import partial

from firmware_bridge.errors import LinkError
from firmware_bridge.quattrocento import codec
from firmware_bridge.tcp import DEAD_S, TcpAmplifier

_CONNECT_S = 1.0
_QUIET_S = 0.1


class Quattrocento(TcpAmplifier):
    """It stops any stream, waits for quiet and starts anew, to align on a frame."""

    def __init__(
        self, host: str, port: int, *, rate_hz: int, n_channels: int, detection: str = "monopolar"
    ) -> None:
        width = codec.width_for(n_channels)
        command = partial(codec.command, rate_hz, width, detection=detection)
        super().__init__(
            f"the Quattrocento at {host}:{port}",
            "check its power, its cable and amplifier.host",
            codec.decoder(width),
            n_channels,
            command(stream=False),
        )
        with self._translated("cannot be reached"):
            self._socket = socket.create_connection((host, port), _CONNECT_S)
        try:
            with self._translated("does not stop streaming"):
                self._socket.sendall(self._stop)
                deadline_s = time.monotonic() + DEAD_S
                while self._receive(_QUIET_S):
                    if time.monotonic() > deadline_s:
                        raise TimeoutError("timed out")
                self._socket.sendall(command(stream=True))
        except LinkError:
            self._socket.close()
            raise
        self._heard_s = time.monotonic()
