"""A wearable amplifier, for which the host listens."""

import errno
import select
import socket
import time

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.errors import BusyError, LinkError
from firmware_bridge.freshness import Freshness
from firmware_bridge.tcp import DEAD_S, TcpAmplifier
from firmware_bridge.wearable.codec import WEARABLES


class WearableLink(TcpAmplifier):
    """It is silent until the amplifier has dialled in, and then listens for no other.

    With `peer`, only that address is let in. If it is `live`, samples that a stall has made old
    are left out, so that the stall is one silence.
    """

    def __init__(
        self,
        kind: str,
        address: tuple[str, int],
        *,
        rate_hz: int,
        n_channels: int,
        peer: str = "",
        live: bool = False,
    ) -> None:
        model = WEARABLES[kind]
        size = model.size_for(n_channels)
        super().__init__(
            f"the {kind}",
            "check its battery, its Wi-Fi and amplifier.kind",
            model.decoder(size),
            n_channels,
            model.command(rate_hz, size, stream=False),
        )
        self._start, self._peer = model.command(rate_hz, size, stream=True), peer
        self._rate_hz, self._freshness, self._fresh_s = rate_hz, Freshness() if live else None, 0.0
        self._socket, self._listening = _listen(address), True

    def read(self, timeout_s: float) -> Counts:
        if self._listening:
            self._accept(timeout_s)
            return np.zeros((0, self._n_channels), np.int16)
        counts, now_s = super().read(timeout_s), time.monotonic()
        if not (self._freshness and len(counts)):
            return counts
        young_s = self._freshness.young_s(now_s, (self._n_frames + self.damaged) / self._rate_hz)
        if young_s:
            self._fresh_s = now_s
        elif now_s - self._fresh_s > 2 * DEAD_S:
            raise LinkError(f"{self._name} does not catch up with its samples; {self._remedy}")
        return counts[max(len(counts) - round(young_s * self._rate_hz), 0) :]

    def _accept(self, timeout_s: float) -> None:
        with self._translated("hung up"):
            if not select.select([self._socket], [], [], timeout_s)[0]:
                return
            caller, (host, *_) = self._socket.accept()
            if self._peer not in ("", host):
                return caller.close()
            self._socket.close()
            self._socket, self._listening = caller, False
            caller.settimeout(DEAD_S)
            caller.sendall(self._start)  # a stop first would make it hang up
            self._heard_s = self._fresh_s = time.monotonic()


def _listen(address: tuple[str, int]) -> socket.socket:
    try:
        listener = socket.create_server(address, backlog=1)
    except (OSError, TypeError) as error:
        where = "{}:{}".format(*address)
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise BusyError(
                f"{where} is busy; stop the other program, or the myoedge service"
            ) from None
        raise LinkError(
            f"cannot listen on {where}; join the amplifier's network, and give this machine's "
            "address there as amplifier.host"
        ) from None
    listener.setblocking(False)
    return listener
