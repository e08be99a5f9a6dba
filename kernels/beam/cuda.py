"""The CUDA back end: the CPU's schedule, with one thread block for each group of contacts.

Importing this module needs numba-cuda, or Numba's simulator.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numba import cuda
from numpy.typing import NDArray

from kernels.beam import layout, schedule, warp
from kernels.beam.active import is_deep
from kernels.beam.lanes import Primitives, share
from kernels.beam.setup import Source, Tuning, new_channels, shape_of
from kernels.jit import cached, shared

SIMULATED = bool(numba.config.ENABLE_CUDASIM)
LANES = 4 if SIMULATED else 128  # a simulated thread is a Python thread, and very slow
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


@cuda.jit(device=True)
def _place() -> Any:
    return cuda.threadIdx.x % warp.WARP


@cuda.jit(device=True)
def _fetch(value: Any, other: int) -> Any:
    return cuda.shfl_sync(0xFFFFFFFF, value, other)


# The simulator has no warps, so it gets the loops that define the reductions.
_REDUCTIONS = {} if SIMULATED else warp.build_reductions(cuda.jit(device=True), _place, _fetch)
_PRIMITIVES = Primitives(_barrier, _add, _swap, **_REDUCTIONS)


@shared
def _copy_beam(
    source: layout.Record, target: layout.Record, count: int, lane: int, lanes: int
) -> None:
    """What outlives a tick. The rest of a beam is rewritten before it is read."""
    first, last = share(count, lane, lanes)
    for path in range(first, last):
        target.score[path], target.active[path] = source.score[path], source.active[path]
        target.tip[path], target.fired[path] = source.tip[path], source.fired[path]
        if is_deep(source):
            target.earlier[path] = source.earlier[path]
    if lane == 0:
        target.count = count


def build_kernel(build_tick: Callable[..., Any], shape: layout.Shape, *, whole: bool) -> Any:
    """The device side of a launch, for a schedule. `channels` is device memory; `ports` is mapped.

    The beam is in shared memory, at the size of `shape`. With `whole`, so is the steps' work.
    """
    tick, paths = shared(build_tick(_PRIMITIVES)), shape.paths
    beam_type, work_type = shape.beam, shape.work

    @cuda.jit(device=True)
    def shared_work(ch: layout.Record) -> layout.Record:
        return cuda.shared.array(1, work_type, alignment=_ALIGNMENT)[0]

    @cuda.jit(device=True)
    def own_work(ch: layout.Record) -> layout.Record:
        return ch.work

    work_of = shared_work if whole else own_work

    @cuda.jit(device=True)
    def decode(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
        lane, lanes = cuda.threadIdx.x, LANES
        ch, port = channels[cuda.blockIdx.x], ports[cuda.blockIdx.x]
        beam, work = cuda.shared.array(1, beam_type, alignment=_ALIGNMENT)[0], work_of(ch)
        _copy_beam(ch.beam, beam, min(ch.beam.count, paths), lane, lanes)
        cuda.syncthreads()
        for index in range(n_ticks):
            tick(ch, beam, work, port, index, min(n_path, ch.capacity, paths), lane, lanes)
        _copy_beam(beam, ch.beam, beam.count, lane, lanes)

    return decode


def signature(channel: np.dtype[Any], shape: layout.Shape) -> tuple[Any, ...]:
    arrays = (numba.from_dtype(kind)[::1] for kind in (channel, shape.port))
    return (*arrays, numba.int32, numba.int32)


_wire, _group = (
    build_kernel(
        schedule.build_tick, replace(shape, paths=layout.SHARED_PATHS[shape.width]), whole=True
    )
    for shape in (layout.WIRE, layout.GROUP)
)


def _decode_wire(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    _wire(channels, ports, n_ticks, n_path)


def _decode_group(channels: Any, ports: Any, n_ticks: int, n_path: int) -> None:
    _group(channels, ports, n_ticks, n_path)


KERNELS = {
    layout.WIRE: cached(cuda.jit, _decode_wire, fastmath=True),
    layout.GROUP: cached(cuda.jit, _decode_group, fastmath=True),
}


class DeviceFilter:
    """A `Filter` that decodes all its channels in one launch. Nothing is allocated after this.

    It copies, launches and waits on a stream of its own. A revision's filter is built while another
    is live, and work on the default stream would make that one's launches wait.
    """

    name = "cuda"

    def __init__(self, channels: NDArray[Any], kernel: Any) -> None:
        self._host, self._kernel, self._stream = channels, kernel, cuda.stream()
        self._channels = cuda.to_device(channels, stream=self._stream)
        self._mapped = cuda.mapped_array(
            len(channels), shape_of(channels).port, stream=self._stream
        )
        self.ports: NDArray[Any] = self._mapped._ary if SIMULATED else np.asarray(self._mapped)
        self.ports.view(np.uint8)[:] = 0
        self._stream.synchronize()

    def use_threads(self, n_threads: int) -> None:
        """Each channel has a thread block already."""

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
    """The default filter, with at most SHARED_PATHS paths."""

    def __init__(
        self,
        sources: Sequence[Sequence[Source]],
        tuning: Tuning | None = None,
        first_sample: int = 0,
    ) -> None:
        channels = new_channels(sources, tuning, first_sample)
        super().__init__(channels, KERNELS[shape_of(channels)])


def device_name() -> str:
    if SIMULATED:
        return "Numba's CUDA simulator"
    name = cuda.get_current_device().name
    return str(name.decode() if isinstance(name, bytes) else name)
