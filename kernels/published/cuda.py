"""The published filters on the GPU, except those with a Kalman filter for each path."""

from collections.abc import Sequence
from typing import Any

from numba import cuda

from kernels.beam.cuda import DeviceFilter, build_kernel, signature
from kernels.beam.layout import WIRE
from kernels.beam.setup import Source
from kernels.jit import cached
from kernels.published import layout, schedule
from kernels.published.setup import Settings, new_channels

_published = build_kernel(schedule.build_tick, WIRE, whole=False)


def _decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    _published(channels, ports, n_ticks, n_path)


KERNEL = cached(cuda.jit, _decode, fastmath=True)
SIGNATURE = signature(layout.CHANNEL, WIRE)


def published_cuda_filter(sources: Sequence[Sequence[Source]], settings: Settings) -> DeviceFilter:
    if settings.templates == layout.KALMAN:
        raise ValueError("the Kalman filter runs on the CPU only")
    return DeviceFilter(new_channels(sources, settings), KERNEL)
