"""The last few seconds of a running service, for live views."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.config.amplifiers.section import AmplifierConfig
from edge.runtime.observer import Block, Observer

SIGNAL_S = 0.25

Trains = dict[tuple[int, int], list[float]]  # by (site, unit), in seconds before now: negative


class Activity(Observer):
    def __init__(self, amplifier: AmplifierConfig) -> None:
        self.rate_hz, self._uv_per_count = amplifier.rate_hz, amplifier.microvolts_per_count
        self._discharges: deque[tuple[float, int, int]] = deque(maxlen=8192)
        self._ring = np.zeros(round(self.rate_hz), np.int16)  # the first channel's last second
        self._n_samples = 0

    @property
    def now_s(self) -> float:
        return self._n_samples / self.rate_hz

    def block(self, block: Block) -> None:
        if block.first == 0:
            self._discharges.clear()
        found, end = block.found, block.first + len(block.counts)
        self._discharges.extend(
            zip(found.onset_s.tolist(), found.site.tolist(), found.unit_id.tolist(), strict=True)
        )
        self._ring[np.arange(block.first, end) % len(self._ring)] = block.counts[:, 0]
        self._n_samples = end

    def recent(self, span_s: float) -> tuple[NDArray[Any], Trains]:
        """The last SIGNAL_S of signal in µV, and the last `span_s` of discharges, up to one instant."""
        end = self._n_samples
        counts = self._ring[np.arange(end - round(SIGNAL_S * self.rate_hz), end) % len(self._ring)]
        trains: Trains = {}
        for onset_s, site, unit in reversed(self._discharges.copy()):
            if (ago_s := onset_s - end / self.rate_hz) < -span_s - 0.1:
                break
            if -span_s < ago_s <= 0:
                trains.setdefault((site, unit), []).append(ago_s)
        return counts * self._uv_per_count, trains
