"""The last few seconds of every channel in use."""

import numpy as np

from edge.config.settings import Config
from edge.runtime.observer import Block, Observer
from firmware_bridge.amplifier import Counts

KEPT_S = 8.0


class SignalBuffer(Observer):
    """`n` counts the samples heard, whichever pipeline passed them on."""

    def __init__(self, config: Config, n_channels: int) -> None:
        self.rate_hz, self.n = config.amplifier.rate_hz, 0
        self._ring = np.zeros((round(KEPT_S * self.rate_hz), n_channels), np.int16)

    def block(self, block: Block) -> None:
        self._ring[np.arange(self.n, self.n + len(block.counts)) % len(self._ring)] = block.counts
        self.n += len(block.counts)

    def between(self, first: int, stop: int) -> Counts:
        return self._ring.take(np.arange(first, stop), axis=0, mode="wrap")

    def last(self, duration_s: float) -> Counts:
        stop = self.n
        return self.between(max(stop - round(duration_s * self.rate_hz), 0), stop)
