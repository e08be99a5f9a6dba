"""The ring between the thread that reads the amplifier and the one that decodes."""

import threading

import numpy as np

from firmware_bridge.amplifier import Counts


class SampleRing:
    """One writer, one reader, and a fixed size. Positions are sample counts, and never wrap."""

    def __init__(self, capacity: int, n_channels: int, now_s: float, first_sample: int = 0) -> None:
        self._data = np.zeros((capacity, n_channels), np.int16)
        self._lock, self.n_channels = threading.Lock(), n_channels
        self.filled = threading.Event()
        self.head = (first_sample, now_s)  # samples written, and when the last arrived
        self.taken = first_sample
        self.dropped = 0
        self.n_late_reads = 0  # whose samples the writer found too old to write

    @property
    def backlog(self) -> int:
        return self.head[0] - self.taken

    def write(self, counts: Counts, now_s: float) -> None:
        """Never waits for the reader: when the ring is full, the oldest samples go."""
        capacity = len(self._data)
        with self._lock:
            written, kept = self.head[0] + len(counts), counts[-capacity:]
            at = (written - len(kept)) % capacity
            before_end = min(len(kept), capacity - at)
            self._data[at : at + before_end] = kept[:before_end]
            self._data[: len(kept) - before_end] = kept[before_end:]
            self.head = (written, now_s)
            self._drop_to(capacity)
        self.filled.set()

    def take(self, out: Counts) -> Counts:
        """The oldest samples, as a view of the part of `out` that they fill."""
        with self._lock:
            n, at = min(self.backlog, len(out)), self.taken % len(self._data)
            before_end = min(n, len(self._data) - at)
            out[:before_end] = self._data[at : at + before_end]
            out[before_end:n] = self._data[: n - before_end]
            self.taken += n
        return out[:n]

    def drop_to(self, backlog: int) -> None:
        with self._lock:
            self._drop_to(backlog)

    def _drop_to(self, backlog: int) -> None:
        excess = max(self.backlog - backlog, 0)
        self.taken += excess
        self.dropped += excess
