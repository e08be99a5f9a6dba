"""The CPU back end: the schedule inlined with one lane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout
from kernels.beam.schedule import build_tick
from kernels.beam.setup import Source, Tuning, load_channel
from kernels.jit import entry, shared


@shared
def _no_barrier() -> None:
    pass


@shared
def add(counts: Any, index: int) -> None:
    counts[index] += 1


@shared
def swap(slots: Any, index: int, value: int) -> int:
    previous = slots[index]
    slots[index] = value
    return previous


_tick = shared(build_tick(_no_barrier, add, swap))


@entry
def _decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    for channel in range(len(channels)):
        ch = channels[channel]
        for index in range(n_ticks):
            _tick(ch, ch.beam, ports[channel], index, n_path, 0, 1)


class CpuFilter:
    """Filters for one or more channels. Write `ports.fine`, call `decode`, read the ports' rings."""

    name = "cpu"

    def __init__(self, sources: Sequence[Sequence[Source]], tuning: Tuning) -> None:
        self.channels = np.zeros(len(sources), layout.CHANNEL)
        self.ports = np.zeros(len(sources), layout.PORT)
        for channel, units in zip(self.channels, sources, strict=True):
            load_channel(channel, units, tuning)

    def decode(self, n_ticks: int, n_path: int) -> None:
        _decode(self.channels, self.ports, n_ticks, n_path)


def decode_whole(
    fine: NDArray[np.float32], sources: Sequence[Source], tuning: Tuning, n_path: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Onsets (in fine samples) and units of the discharges in a whole filtered signal, in σ."""
    bank = CpuFilter([sources], tuning)
    port, onsets, units = bank.ports[0], [], []
    padded = np.concatenate([fine, np.zeros(layout.FINE_RING, np.float32)])
    for start in range(0, len(padded), len(port.fine)):
        block, seen = padded[start : start + len(port.fine)], port.count
        port.fine[: len(block)] = block
        bank.decode(len(block) // layout.FINE_TICK, n_path)
        new = np.arange(seen, port.count) % layout.DISCHARGE_RING
        onsets.append(port.onset[new])
        units.append(port.unit[new])
    return np.concatenate(onsets), np.concatenate(units)
