"""The SpikerBox byte stream. No I/O.

A frame holds two bytes of 7 bits for each channel, high part first, and only its first byte has
bit 7 set. Text blocks between two markers may interrupt a frame anywhere.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from firmware_bridge.amplifier import Counts

START = bytes.fromhex("FF FF 01 01 80 FF")
END = bytes.fromhex("FF FF 01 01 81 FF")
MAX_BLOCK = 512
BAUDS = (222222, 500000)
ASK_TYPE, START_STREAM = b"b:;\n", b"start:;\n"
SHIELD = "MUSCLESS"
BITS = dict.fromkeys(("NRNSBPRO", "HUMANSB", "UNIBOX"), 14) | dict.fromkeys(
    (SHIELD, "MSBPCDC", "NSBPCDC", "HHIBOX", "HBLEOSB", "PLANTSS", "MUSCUSB1", "NEURONSS"), 10
)
RATES_HZ = (*(10000 / n for n in range(1, 7)), 20000.0, 42661.5)
SHIELD_RATES_HZ = tuple(10050 / n for n in range(1, 7))  # its timer counts 199 steps, and not 200
_REGULAR = 0.8  # of the frames must have one length; bytes at a wrong baud rate reach about half
_FEWEST_FRAMES = 20


@dataclass(frozen=True)
class Layout:
    n_channels: int
    wide: bool  # its values need more than 10 bits


def layout_of(samples: bytes) -> Layout | None:
    """From the distance between the marked bytes, if these are frames at all."""
    values = np.frombuffer(samples, np.uint8)
    starts = np.flatnonzero(values & 0x80)
    if len(lengths := np.diff(starts)) < _FEWEST_FRAMES:
        return None
    size = int(np.bincount(lengths).argmax())
    if size % 2 or np.mean(lengths == size) < _REGULAR:
        return None
    highs = values[starts[:-1][lengths == size, None] + np.arange(0, size, 2)] & 0x7F
    return Layout(size // 2, bool(np.mean(highs >= 8) > 0.1))


def encode(counts: Counts, bits: int) -> bytes:
    raw = np.clip(counts.astype(np.int32) + (1 << bits - 1), 0, (1 << bits) - 1)
    pairs = np.stack([raw >> 7, raw & 0x7F], axis=2).astype(np.uint8)
    pairs[:, 0, 0] |= 0x80
    return pairs.tobytes()


def encode_message(text: str) -> bytes:
    return START + text.encode("latin-1") + END


def set_channels(n: int) -> bytes:
    """The command for SpikerShields, which start with one channel."""
    return f"c:{n:d};\n".encode()


class StreamDecoder:
    """Gives the same samples however the bytes are cut, and holds a bounded number of them."""

    def __init__(self, n_channels: int, bits: int) -> None:
        self.messages: deque[tuple[str, str]] = deque(maxlen=64)
        self.stray_bytes = 0
        self._n_channels, self._bits = n_channels, bits
        self._offsets = np.arange(2 * n_channels)
        self.reset()

    def reset(self) -> None:
        self._held = self._partial = b""  # a possible marker or block, and an unfinished frame

    @property
    def damaged(self) -> int:
        return -(-self.stray_bytes // len(self._offsets))

    def feed(self, data: bytes) -> Counts:
        stream = self._partial + self.cut_messages(data)
        values, size = np.frombuffer(stream, np.uint8), len(self._offsets)
        starts = np.flatnonzero(values & 0x80)
        whole = np.diff(starts, append=len(values)) >= size
        self._partial = stream[starts[-1] :] if len(starts) and not whole[-1] else b""
        parts = (values[starts[whole, None] + self._offsets] & 0x7F).astype(np.int16)
        raw = parts[:, 0::2] << 7 | parts[:, 1::2]
        raw = raw[(raw >> self._bits == 0).all(axis=1)]
        self.stray_bytes += len(stream) - len(self._partial) - len(raw) * size
        return np.asarray(raw - (1 << self._bits - 1), np.int16)

    def cut_messages(self, data: bytes) -> bytes:
        """What is left is samples."""
        rest, samples = self._held + data, b""
        while (start := rest.find(START)) >= 0:
            samples, rest = samples + rest[:start], rest[start:]
            end = rest.find(END, len(START), MAX_BLOCK)
            if end >= 0:
                items = rest[len(START) : end].decode("latin-1").split(";")
                self.messages.extend(item.partition(":")[::2] for item in items if item)
                rest = rest[end + len(END) :]
            elif len(rest) < MAX_BLOCK:
                self._held = rest
                return samples
            else:  # the end marker was lost, so what follows is signal
                self.stray_bytes += len(START)
                rest = rest[len(START) :]
        kept = next((n for n in range(len(START) - 1, 0, -1) if rest.endswith(START[:n])), 0)
        self._held = rest[len(rest) - kept :]
        return samples + rest[: len(rest) - kept]
