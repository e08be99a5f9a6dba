"""What every back end offers."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout


class Filter(Protocol):
    """Filters for one or more channels. Write `ports.fine`, call `decode`, read the ports' rings."""

    name: str
    ports: NDArray[Any]  # one `Shape.port` for each channel

    def decode(self, n_ticks: int, n_path: int) -> None: ...

    def snapshot(self) -> NDArray[np.uint8]: ...

    def restore(self, state: NDArray[np.uint8]) -> None: ...


def decode_whole(
    bank: Filter, fine: NDArray[np.float32], n_path: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Onsets (in fine samples) and units of the discharges in a whole filtered signal, in σ.

    The signal is (samples,), or for a group (samples, JOINT).
    """
    port, onsets, units, width = bank.ports[0], [], [], fine.size // max(len(fine), 1)
    padded = np.concatenate([fine.ravel(), np.zeros(layout.FINE_RING * width, np.float32)])
    for start in range(0, len(padded), len(port.fine)):
        block, seen = padded[start : start + len(port.fine)], port.count
        port.fine[: len(block)] = block
        bank.decode(len(block) // (layout.FINE_TICK * width), n_path)
        new = np.arange(seen, port.count) % layout.DISCHARGE_RING
        onsets.append(port.onset[new])
        units.append(port.unit[new])
    return np.concatenate(onsets), np.concatenate(units)
