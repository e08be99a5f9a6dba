"""The CUDA back end: the CPU's schedule, with one thread block for each channel.

Importing this module needs numba-cuda, or Numba's simulator.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba import cuda
from numpy.typing import NDArray

from kernels.beam import layout, schedule
from kernels.beam.lanes import share
from kernels.beam.setup import Source, Tuning, new_channels
from kernels.jit import cached, shared

SIMULATED = bool(numba.config.ENABLE_CUDASIM)
LANES = 4 if SIMULATED else 128  # a simulated thread is a Python thread, and very slow
BEAM = layout.BEAM
_ALIGNMENT = None if SIMULATED else 16  # a record would get 1; the simulator takes none

warnings.filterwarnings("ignore", ".*Grid size")  # one block for each channel is the design


@cuda.jit(device=True)
def _barrier() -> None:
    cuda.syncthreads()


@cuda.jit(device=True)
def _add(counts: Any, index: int) -> Any:
    return cuda.atomic.add(counts, index, 1)


@cuda.jit(device=True)
def _swap(slots: Any, index: int, value: int) -> Any:
    return cuda.atomic.exch(slots, index, value)


@shared
def _copy_beam(source: layout.Record, target: layout.Record, lane: int, lanes: int) -> None:
    """What outlives a tick. The rest of a beam is rewritten before it is read."""
    first, last = share(source.count, lane, lanes)
    for path in range(first, last):
        target.score[path], target.flight[path] = source.score[path], source.flight[path]
        target.tip[path] = source.tip[path]
    if lane == 0:
        target.count = source.count


def build_kernel(build_tick: Callable[..., Any]) -> Any:
    """The device side of a launch, for a schedule. `channels` is device memory; `ports` is mapped."""
    tick = shared(build_tick(_barrier, _add, _swap))

    @cuda.jit(device=True)
    def decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
        lane, lanes = cuda.threadIdx.x, cuda.blockDim.x
        ch, port = channels[cuda.blockIdx.x], ports[cuda.blockIdx.x]
        beam = cuda.shared.array(1, BEAM, alignment=_ALIGNMENT)[0]
        _copy_beam(ch.beam, beam, lane, lanes)
        cuda.syncthreads()
        for index in range(n_ticks):
            tick(ch, beam, port, index, n_path, lane, lanes)
        _copy_beam(beam, ch.beam, lane, lanes)

    return decode


def signature(channel: np.dtype[Any]) -> tuple[Any, ...]:
    arrays = (numba.from_dtype(kind)[::1] for kind in (channel, layout.PORT))
    return (*arrays, numba.int32, numba.int32)


_default = build_kernel(schedule.build_tick)


def _decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    _default(channels, ports, n_ticks, n_path)


KERNEL = cached(cuda.jit, _decode, fastmath=True)
SIGNATURE = signature(layout.CHANNEL)


class DeviceFilter:
    """A `Filter` that decodes all its channels in one launch. Nothing is allocated after this."""

    name = "cuda"

    def __init__(self, channels: NDArray[Any], kernel: Any) -> None:
        self._host, self._kernel, self._stream = channels, kernel, cuda.stream()
        self._channels = _on_device(channels)
        self._mapped = cuda.mapped_array(len(channels), layout.PORT, stream=self._stream)
        self.ports: NDArray[Any] = self._mapped._ary if SIMULATED else np.asarray(self._mapped)
        self.ports.view(np.uint8)[:] = 0
        cuda.synchronize()

    def decode(self, n_ticks: int, n_path: int) -> None:
        launch = self._kernel[len(self.ports), LANES, self._stream]
        launch(self._channels, self._mapped, np.int32(n_ticks), np.int32(n_path))
        self._stream.synchronize()

    def snapshot(self) -> NDArray[np.uint8]:
        self._channels.copy_to_host(self._host, stream=self._stream)
        self._stream.synchronize()
        return self._host.view(np.uint8).copy()

    def restore(self, state: NDArray[np.uint8]) -> None:
        self._host.view(np.uint8)[:] = state
        self._channels.copy_to_device(self._host, stream=self._stream)
        self._stream.synchronize()


class CudaFilter(DeviceFilter):
    """The default filter."""

    def __init__(
        self,
        sources: Sequence[Sequence[Source]],
        tuning: Tuning | None = None,
        first_sample: int = 0,
    ) -> None:
        super().__init__(new_channels(sources, tuning, first_sample), KERNEL)


def _on_device(host: NDArray[Any]) -> Any:
    """A device copy in CuPy's memory, or in Numba's own where there is no CuPy.

    CuPy has no structured types, so it holds the bytes and Numba gives them their fields.
    """
    try:
        import cupy
    except ImportError:
        cupy = None
    if cupy is None or SIMULATED:
        return cuda.to_device(host)
    return cuda.as_cuda_array(cupy.asarray(host.view(np.uint8))).view(host.dtype)


def device_name() -> str:
    if SIMULATED:
        return "Numba's CUDA simulator"
    name = cuda.get_current_device().name
    return str(name.decode() if isinstance(name, bytes) else name)
