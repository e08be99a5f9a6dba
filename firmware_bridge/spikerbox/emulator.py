"""A SpikerBox on a pseudo-terminal."""

from collections.abc import Callable
from pathlib import Path

from firmware_bridge.emulation import Playback, SerialEmulator
from firmware_bridge.spikerbox import codec


class SpikerBoxEmulator(SerialEmulator):
    """`silent`, `burst_s` and `mangle` stage faults."""

    def __init__(self, path: Path, playback: Playback, *, bits: int = 14) -> None:
        super().__init__(path)
        self.playback = playback
        self.silent = False
        self.burst_s = 0.001  # one USB frame
        self.mangle: Callable[[bytes], bytes] = bytes
        self._bits, self._heard = bits, b""

    def _open(self) -> None:
        super()._open()
        self.playback.resume()

    def _step(self) -> None:
        *commands, self._heard = (self._heard + self.receive(self.burst_s))[-256:].split(b"\n")
        kind = "HWT:NRNSBPRO;" if self._bits == 14 else "HWT:MSBPCDC;"
        answers = {b"b:;": kind, b"?:;": f"FWV:1.00;{kind}HWV:1.00;", b"board:;": "BRD:0;"}
        data = b"".join(codec.encode_message(answers[c]) for c in commands if c in answers)
        data += codec.encode(self.playback.take(), self._bits)
        if not self.silent:
            self.send(self.mangle(data))
