"""A SpikerBox on a pseudo-terminal."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from firmware_bridge.emulation import Playback, SerialEmulator
from firmware_bridge.spikerbox import codec


class SpikerBoxEmulator(SerialEmulator):
    """`silent`, `halted`, `burst_s` and `mangle` stage faults. An empty `kind` gives no answer.

    With `n_sent` it is a SpikerShield, which sends that many channels until it is told otherwise.
    """

    def __init__(self, path: Path, playback: Playback, *, bits: int = 14) -> None:
        super().__init__(path)
        self.playback, self.bits = playback, bits
        self.kind = "NRNSBPRO" if bits == 14 else "MSBPCDC"
        self.silent = self.halted = False
        self.n_sent: int | None = None
        self.burst_s = 0.001  # one USB frame
        self.mangle: Callable[[bytes], bytes] = bytes
        self.commands: deque[bytes] = deque(maxlen=100)
        self._heard = b""

    def _open(self) -> None:
        super()._open()
        self.playback.resume()

    def _step(self) -> None:
        *commands, self._heard = (self._heard + self.receive(self.burst_s))[-256:].split(b"\n")
        data = b"".join(map(self._obey, commands))
        data += codec.encode(self.playback.take()[:, : self.n_sent], self.bits)
        if not (self.silent or self.halted):
            self.send(self.mangle(data))

    def _obey(self, command: bytes) -> bytes:
        self.commands.append(command)
        self.halted &= command != b"start:;"
        if self.n_sent and command[:2] == b"c:" and command[2:3].isdigit():
            self.n_sent = int(command[2:3])
        kind = f"HWT:{self.kind};"
        answers = {b"b:;": kind, b"?:;": f"FWV:1.00;{kind}HWV:1.00;", b"board:;": "BRD:0;"}
        return codec.encode_message(answers[command]) if self.kind and command in answers else b""
