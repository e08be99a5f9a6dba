"""What stands in for the pipeline until there is a model: it only passes the signal on."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edge.control.safety import Fault
from edge.electrodes.common.decoder import NOTHING
from edge.electrodes.common.model import AnyModel
from edge.service.observer import Block, Observer
from edge.service.pipeline import MAX_BLOCK_S, MIN_BLOCK_S, Pipeline, Reading
from edge.service.ring import SampleRing


class Unfitted:
    models: tuple[AnyModel, ...] = ()
    actions: tuple[str, ...] = ()
    names = ("effort",)

    def __init__(
        self,
        rate_hz: float,
        ring: SampleRing,
        observers: Sequence[Observer],
        clock: Callable[[], float],
    ) -> None:
        self.link_is_sound = self.may_learn_rest = True
        self.peak_times_s: deque[float] = deque()
        self.reading = Reading(clock(), (0.0,), {Fault.NO_MODEL: ""})
        self._rate_hz, self._ring, self._observers = rate_hz, ring, observers
        self._counts = np.zeros((round(MAX_BLOCK_S * rate_hz), ring.n_channels), np.int16)
        self._passed = 0

    def step(self) -> bool:
        if self._ring.backlog < MIN_BLOCK_S * self._rate_hz:
            return False
        counts = self._ring.take(self._counts)
        self.reading = Reading(self._ring.head[1], (0.0,), self.reading.faults)
        for observer in self._observers:
            observer.block(Block(self._passed, counts, 0, NOTHING, 0.0, 0.0))
        self._passed += len(counts)
        return True

    def standings(self) -> dict[tuple[int, int], Any]:
        return {}

    def facts(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        pass


AnyPipeline = Pipeline | Unfitted
