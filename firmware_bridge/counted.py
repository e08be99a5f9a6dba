"""Frames of 16-bit words with a sample counter, as OT Bioelettronica's amplifiers send. No I/O."""

import numpy as np

from firmware_bridge.amplifier import Counts


class CountedFrames:
    """Frames have no marker, so alignment rests on counting bytes, and the counter confirms it.

    `word` is a NumPy type, and `counter` that word's place in a frame. `gaps` has, for the frames
    that were last returned, each row before which some are missing, and how many.
    """

    def __init__(self, width: int, word: str, counter: int) -> None:
        self.lost, self._word, self._place = 0, word, counter
        self._width, self._partial = width, b""
        self._counter: int | None = None
        self._jumps = 0  # in a row
        self._withheld = 0  # frames since the last that was returned
        self.gaps: list[tuple[int, int]] = []

    @property
    def misaligned(self) -> bool:
        return self._jumps >= 8

    def feed(self, data: bytes) -> Counts:
        stream = self._partial + data
        n = len(stream) // (2 * self._width)
        self._partial = stream[n * 2 * self._width :]
        frames = np.frombuffer(stream, self._word, n * self._width).reshape(n, self._width)
        self.gaps = []
        if n:
            counters = frames[:, self._place].astype(np.int64)
            previous = counters[0] - 1 if self._counter is None else self._counter
            missing = (np.diff(counters, prepend=previous) - 1) % 65536
            in_step = np.flatnonzero(missing == 0)
            self._jumps = n - 1 - int(in_step[-1]) if len(in_step) else self._jumps + n
            self._counter = int(counters[-1])
            if self._jumps > 1:  # these are probably not frames, and must not pass for signal
                self._withheld = (self._withheld + n + int(missing.sum())) % 65536
                return frames[:0]
            missing[0], self._withheld = (missing[0] + self._withheld) % 65536, 0
            self.gaps = [(row, int(missing[row])) for row in np.flatnonzero(missing).tolist()]
            self.lost += int(missing.sum())
        return frames
