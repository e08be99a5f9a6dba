"""The CPU back end: the schedule inlined with one lane."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam.lanes import Primitives
from kernels.beam.schedule import build_tick
from kernels.beam.setup import Source, Tuning, new_channels, shape_of
from kernels.jit import entry, shared
from kernels.packs import PACK, load_pack

if TYPE_CHECKING:
    from kernels.beam.threads import Team


@shared
def no_barrier() -> None:
    pass


@shared
def add(counts: Any, index: int) -> int:
    counts[index] += 1
    return counts[index] - 1


@shared
def swap(slots: Any, index: int, value: int) -> int:
    previous = slots[index]
    slots[index] = value
    return previous


ONE_LANE = Primitives(no_barrier, add, swap, load_pack, PACK)
_tick = shared(build_tick(ONE_LANE))


@entry
def _decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    for channel in range(len(channels)):
        ch = channels[channel]
        for index in range(n_ticks):
            _tick(ch, ch.beam, ch.work, ports[channel], index, min(n_path, ch.capacity), 0, 1)


class HostFilter:
    """A `Filter` that decodes its channels on the calling thread, until it is given more."""

    name = "cpu"

    def __init__(self, channels: NDArray[Any], kernel: Callable[..., None]) -> None:
        self.channels, self._kernel = channels, kernel
        self.ports: NDArray[Any] = np.zeros(len(channels), shape_of(channels).port)
        self._team: Team | None = None

    def use_threads(self, n_threads: int) -> None:
        if (n_helpers := min(n_threads, len(self.channels)) - 1) > 0:
            from kernels.beam import threads  # a board with one wire never loads it

            self._team = threads.Team(self._kernel, self.channels, self.ports, n_helpers)

    def decode(self, n_ticks: int, n_path: int) -> None:
        if self._team:
            self._team.decode(n_ticks, n_path)
        else:
            self._kernel(self.channels, self.ports, n_ticks, n_path)

    def snapshot(self) -> NDArray[np.uint8]:
        return self.channels.view(np.uint8).copy()

    def restore(self, state: NDArray[np.uint8]) -> None:
        self.channels.view(np.uint8)[:] = state


class CpuFilter(HostFilter):
    """The default filter."""

    def __init__(
        self,
        sources: Sequence[Sequence[Source]],
        tuning: Tuning | None = None,
        first_sample: int = 0,
    ) -> None:
        super().__init__(new_channels(sources, tuning, first_sample), _decode)
