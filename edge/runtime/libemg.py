"""The efforts as the line of LibEMG's online regressor, over UDP. Its games read that."""

import logging
import socket
import threading
import time
from collections.abc import Sequence

from edge.base.errors import InputError
from edge.config.settings import Config
from edge.control.safety import State
from edge.control.schemes import above_rest
from edge.runtime.service import Service

log = logging.getLogger(__name__)

PERIOD_S = 0.02


def line(efforts: Sequence[float], paired: bool, unix_s: float) -> bytes:
    """At least two values, since LibEMG reads a single one as a class. It knows no exponents."""
    values = [min(above_rest(effort), 1.0) for effort in efforts]
    if paired:
        values = [a - b for a, b in zip(values[::2], [*values[1::2], 0.0], strict=False)]
    values += [0.0] * (2 - len(values))
    return f"[{' '.join(f'{value:.4f}' for value in values)}] {unix_s:.3f}\n".encode()


class LibemgOutput:
    def __init__(self, config: Config) -> None:
        host, _, port = config.libemg_out.rpartition(":")
        try:
            if not (port.isdecimal() and 0 < int(port) < 2**16):
                raise ValueError
            host = host.strip("[]") or "127.0.0.1"
            found = socket.getaddrinfo(host, int(port), type=socket.SOCK_DGRAM)[0]
        except (OSError, ValueError):
            raise InputError(
                f'libemg_out is {config.libemg_out!r}; give a port such as 12346, or "HOST:PORT"'
            ) from None
        self._family, self._address, self._paired = found[0], found[-1], config.libemg_pairs

    def publish(self, service: Service, done: threading.Event) -> None:
        """Zeros while the motors are stopped, since what listens may move something too."""
        loop, failing = service.hand_loop, False
        with socket.socket(self._family, socket.SOCK_DGRAM) as udp:
            while True:
                last = done.wait(PERIOD_S)
                armed = loop.safety.state is State.ARMED and not last
                efforts = [effort if armed else 0.0 for effort in loop.tuned.efforts]
                try:
                    udp.sendto(line(efforts, self._paired, time.time()), self._address)
                    failing = False
                except OSError as error:
                    if not failing:
                        log.warning("libemg_out cannot be reached (%s); the hand goes on", error)
                    failing = True
                if last:
                    return
