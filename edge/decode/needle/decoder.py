"""The streaming decoder of intramuscular electrodes."""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.decode.choices import DEFAULT_PATHS
from edge.decode.decoder import Discharges, as_block, check_paths
from edge.decode.needle.bank import Bank
from edge.decode.needle.handover import Handover
from edge.decode.needle.methods import DefaultMethod, FilterFactory, Method
from edge.decode.needle.model import NeedleModel
from kernels.beam import layout
from kernels.feed import CHANGED, NOT_FINITE

log = logging.getLogger(__name__)


class NeedleDecoder:
    """A `Revisable` decoder whose channels are the contacts of each model in turn."""

    def __init__(
        self,
        models: Sequence[NeedleModel],
        rate_hz: float,
        *,
        n_path: int = DEFAULT_PATHS,
        method: Method | None = None,
        make_filter: FilterFactory | None = None,
        threads: int = 1,
    ) -> None:
        self.rate_hz, self.n_path, self._threads = rate_hz, check_paths(n_path), threads
        self._method = method or DefaultMethod()
        self._make_filter = make_filter or self._method.on_cpu()
        self._contacts = [(site, k) for site, m in enumerate(models) for k in range(m.n_channels)]
        self._bank, self._n_ticks = self.prepare(models), 0
        self._handover: Handover | None = None
        self.n_channels, self.backend = len(self._contacts), self._bank.filter.name
        self.power, self.left_out = self._bank.feed.power, self._troubles()

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block, bank = as_block(samples_uv, self.n_channels, check_values=False), self._bank
        most = self._handover.samples_left if self._handover else bank.feed.most_samples
        if len(block) > most:
            cuts = range(most, len(as_block(block, self.n_channels)), bank.feed.most_samples)
            return Discharges.join([self.push(part) for part in np.split(block, cuts)])
        n_path, n_ticks = check_paths(self.n_path), bank.feed.take(block)
        if n_ticks == NOT_FINITE:
            as_block(block, self.n_channels)  # raises
        if n_ticks >= CHANGED:
            n_ticks -= CHANGED
            self._name_troubles()
        self._n_ticks += n_ticks
        found = bank.decode(n_ticks, n_path)
        if self._handover:
            found = self._handover.merge(block, found, n_path)
            if not self._handover.samples_left:
                self._handover = None
        return found

    def flush(self) -> Discharges:
        tail_s = self._method.lag_s + (layout.LOOKAHEAD + 2 * layout.TICK) / layout.RATE_HZ
        return self.push(np.tile(self._bank.feed.last_uv, (math.ceil(tail_s * self.rate_hz), 1)))

    @property
    def unexplained(self) -> NDArray[np.float64]:
        return self._bank.feed.unexplained.copy()

    def affordable(self, n_path: int) -> int:
        return n_path

    @property
    def settled(self) -> bool:
        return self._handover is None

    def prepare(self, models: Sequence[NeedleModel]) -> Bank:
        return Bank(models, self.rate_hz, self._method, self._make_filter, self._threads)

    def leave_gpu(self) -> None:
        """Go on with the CPU from the next block, with every path and template as it stands."""
        self._bank.leave_gpu()
        self._make_filter, self.backend = self._method.on_cpu(), "cpu"

    def take_over(self, prepared: Bank) -> None:
        if self.backend == "cpu":
            prepared.leave_gpu()
        elapsed_s = self._n_ticks * layout.TICK / layout.RATE_HZ
        prepared.follow(self._bank, elapsed_s)
        self._handover = Handover(self._bank, elapsed_s, self.rate_hz)
        self._bank, self.power = prepared, prepared.feed.power

    def snapshot(self) -> dict[str, NDArray[Any]]:
        state = {name: part.copy() for name, part in self._bank.state().items()}
        return {**state, "filter": self._bank.filter.snapshot(), "ticks": np.array(self._n_ticks)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._bank.filter.restore(state["filter"])
        for name, part in self._bank.state().items():
            part[:] = state[name]
        self._n_ticks, self._handover, self.left_out = int(state["ticks"]), None, self._troubles()

    def _troubles(self) -> dict[tuple[int, int], str]:
        troubles = zip(self._contacts, self._bank.feed.troubles, strict=True)
        return {at: why for at, why in troubles if why}

    def _name_troubles(self) -> None:
        before, self.left_out = self.left_out, self._troubles()
        for at in self._contacts:
            if (why := self.left_out.get(at)) != before.get(at):
                what = f"is {why}, and left out" if why else "is in use again"
                log.warning("site %d, contact %d %s", *at, what)
