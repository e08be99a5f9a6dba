"""The published filters on the CPU."""

from collections.abc import Sequence
from typing import Any

from kernels.beam import cpu
from kernels.beam.setup import Source
from kernels.jit import entry, shared
from kernels.published.schedule import build_tick
from kernels.published.setup import Settings, new_channels

_tick = shared(build_tick(cpu.ONE_LANE))


@entry
def _decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    for channel in range(len(channels)):
        ch = channels[channel]
        for index in range(n_ticks):
            _tick(ch, ch.beam, ch.work, ports[channel], index, min(n_path, ch.capacity), 0, 1)


def published_cpu_filter(sources: Sequence[Sequence[Source]], settings: Settings) -> cpu.HostFilter:
    """With Kalman filters, the beam is narrowed to the paths whose covariances fit in 64 MB."""
    return cpu.HostFilter(new_channels(sources, settings), _decode)
