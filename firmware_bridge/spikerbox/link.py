"""A SpikerBox on a serial port."""

import itertools
import time
from dataclasses import dataclass

import numpy as np

from firmware_bridge.amplifier import Counts
from firmware_bridge.errors import MismatchError
from firmware_bridge.serial_port import SerialPort
from firmware_bridge.spikerbox import codec

LOOK_S = 0.1  # of bytes, from which a layout is read
ANSWER_LOOKS = 5  # after which a box is taken for one that cannot name itself
SHIELD_LOOKS = 5  # in which a SpikerShield may obey
NUDGE_S = 0.3  # of silence
BAUD_S = 0.7  # without frames, before the other rate is tried


@dataclass(frozen=True)
class Box:
    kind: str  # its own type string, or SPIKERBOX and its bits
    n_channels: int
    bits: int
    is_shield: bool = False


class SpikerBox:
    """An `Amplifier`. It gives no samples until it has found out which `box` this is.

    That must agree with `n_channels`, `bits` and `kind`, where they are given. A SpikerShield is
    set to `n_channels`, or else to `least_channels`.
    """

    skipped, gaps = 0, None  # it has no counter

    def __init__(
        self,
        port: str,
        *,
        baud: int,
        n_channels: int,
        bits: int,
        kind: str = "",
        least_channels: int = 1,
    ) -> None:
        self.box: Box | None = None
        self._bauds = itertools.cycle(dict.fromkeys((baud, *codec.BAUDS)))
        self._port = SerialPort(port, next(self._bauds))
        self._expected, self._least = Box(kind, n_channels, bits), least_channels
        self._decoder = codec.StreamDecoder(1, 14)
        self._seen, self._garbage, self._n_looks, self._told = b"", 0, 0, 0
        self._heard_s = self._looked_s = self._framed_s = time.monotonic()

    @property
    def damaged(self) -> int:
        return self._garbage + self._decoder.damaged

    def read(self, timeout_s: float) -> Counts:
        data, now_s = self._port.read(65536, timeout_s), time.monotonic()
        if data or now_s - self._heard_s > NUDGE_S:
            self._heard_s = now_s
            if not data:  # a Pro box may have been halted
                self._port.write(codec.START_STREAM)
        if self.box:
            return self._decoder.feed(data)
        self._seen += self._decoder.cut_messages(data)
        if now_s - self._looked_s >= LOOK_S:
            self._look(now_s)
        return np.zeros((0, max(self._expected.n_channels, self._least)), np.int16)

    def discard(self) -> None:
        if self.box:  # before that, an answer may be waiting
            self._port.discard_input()
            self._decoder.reset()

    def close(self) -> None:
        self._port.close()

    def _look(self, now_s: float) -> None:
        seen, self._seen, self._looked_s = self._seen, b"", now_s
        if layout := codec.layout_of(seen):  # opening reboots an Arduino, which is up now
            self._framed_s = now_s
            return self._identify(layout)
        if len(seen) > codec.MAX_BLOCK:
            self._garbage += len(seen) // 2
        if now_s - self._framed_s > BAUD_S:
            self._port.set_baud(next(self._bauds))
            self._framed_s = now_s

    def _identify(self, layout: codec.Layout) -> None:
        said = "".join(filter(str.isalnum, dict(self._decoder.messages).get("HWT", "")))
        if not said and self._n_looks < ANSWER_LOOKS:
            self._n_looks += 1
            return self._port.write(codec.ASK_TYPE)
        bits = 14 if layout.wide else codec.BITS.get(said, 10)
        # The oldest sketch for the SpikerShield is the only firmware that gives no answer.
        shield = said == codec.SHIELD or (not said and (bits, layout.n_channels) == (10, 1))
        wanted = self._expected.n_channels or max(self._least, layout.n_channels)
        if shield and layout.n_channels != wanted and self._told < SHIELD_LOOKS:
            self._told += 1
            return self._port.write(codec.set_channels(wanted))
        box = Box(said[:16] or f"SPIKERBOX{bits}", layout.n_channels, bits, shield)
        _require(self._expected, box)
        self.box, self._decoder = box, codec.StreamDecoder(box.n_channels, bits)


def _require(expected: Box, box: Box) -> None:
    for key, wanted, found in (
        ("channels", expected.n_channels, box.n_channels),
        ("bits", expected.bits, box.bits),
    ):
        if wanted and wanted != found:
            cause = f"amplifier.{key} is {wanted}, and this {box.kind} sends {found}"
            raise MismatchError(key, cause, "correct that key, or leave it out")
    if expected.kind not in ("", box.kind):
        cause = f"this is a {box.kind}, and the fitting was made with a {expected.kind}"
        raise MismatchError("microvolts_per_count", cause, "fit the wearer again")
