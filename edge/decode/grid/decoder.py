"""The streaming decoder of surface grids."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.decode.backends import NoGpu, one_line, require_driver, use_gpu
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.decoder import NOTHING, Discharges, as_block
from edge.decode.grid.model import GridModel
from edge.decode.grid.site import TICK, GridSite, Job
from kernels.ckc.tracking import Device, Stream

REFRESH_TICKS = 40  # about 0.3 s, at the full budget
URGENT_TICKS = 6  # while a failed channel is still in use
MAX_SLOWDOWN = 8


class GridDecoder:
    """A `Decoder` whose channels are those of each grid in turn.

    Discharges are detected on every tick. A worker refreshes the separation vectors, and its
    result takes effect at a tick fixed in advance, so the output depends on no thread's timing.
    `n_path` is the budget: below DEFAULT_PATHS the refreshes slow down, and at 0 they wait.
    On a GPU, ticks and refreshes each have a stream, so that no tick queues behind a refresh.
    """

    def __init__(
        self,
        models: Sequence[GridModel],
        rate_hz: float,
        device: Device,
        n_path: int,
        updates: bool,
    ) -> None:
        self.rate_hz, self.n_path, self.backend = rate_hz, n_path, device.name
        self._models = models
        self._tick_stream, self._refresh_stream = Stream(device), Stream(device)
        with self._tick_stream.in_use():
            self._sites = [
                GridSite(k, model, rate_hz, device, updates) for k, model in enumerate(models)
            ]
        self._edges = np.cumsum([0] + [model.n_channels for model in models]).tolist()
        self.n_channels = self._edges[-1]
        self._raw = np.zeros((TICK * self._sites[0].step, self.n_channels), np.float32)
        self._counts = np.zeros(3, np.int64)  # samples waiting, ticks, and ticks since a refresh
        self._worker = ThreadPoolExecutor(1, "refresh")
        self._job: Future[None] = self._worker.submit(lambda: None)
        self.power = np.zeros(len(models))

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block, found = np.clip(as_block(samples_uv, self.n_channels), -1e12, 1e12), []
        while len(block):
            waiting = int(self._counts[0])
            n = min(len(block), len(self._raw) - waiting)
            self._raw[waiting : waiting + n], block = block[:n], block[n:]
            self._counts[0] = (waiting + n) % len(self._raw)
            if self._counts[0] == 0:
                with self._tick_stream.in_use():
                    found += self._tick()
        if not found:
            return NOTHING
        return Discharges(*map(np.array, zip(*found, strict=True)))

    def flush(self) -> Discharges:
        """The signal goes on as its last tick, mirrored: a constant would pass for dead channels."""
        recent = np.roll(self._raw, -int(self._counts[0]), axis=0)
        return self.push(np.vstack([recent[::-1], recent] * 2))

    @property
    def unexplained(self) -> NDArray[np.float64]:
        return np.array([site.unexplained for site in self._sites])

    @property
    def left_out(self) -> dict[tuple[int, int], str]:
        sites = enumerate(self._sites)
        return {
            (k, channel): "flat, clipped or noisy" for k, site in sites for channel in site.unused
        }

    def affordable(self, n_path: int) -> int:
        return n_path if self._job.done() or self._counts[2] + 3 < self._period(n_path) else 0

    def snapshot(self) -> dict[str, NDArray[Any]]:
        self._job.result()
        state: dict[str, Any] = {"raw": self._raw.copy(), "counts": self._counts.copy()}
        with self._tick_stream.in_use():
            for k, site in enumerate(self._sites):
                state |= {f"{k}_{name}": value for name, value in site.snapshot().items()}
        return state

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._raw[:], self._counts[:] = state["raw"], state["counts"]
        with self._tick_stream.in_use():
            for k, site in enumerate(self._sites):
                own = (name for name in state if name.startswith(f"{k}_"))
                site.restore({name.partition("_")[2]: state[name] for name in own})

    def _period(self, n_path: int) -> float:
        if any(site.blind for site in self._sites):
            return URGENT_TICKS
        return REFRESH_TICKS * min(max(DEFAULT_PATHS / n_path, 1), MAX_SLOWDOWN)

    def _tick(self) -> list[tuple[float, int, int, float]]:
        _, ticks, waited = (count + 1 for count in self._counts.tolist())
        self._counts[1], self._counts[2] = ticks, waited
        found, now_s = [], ticks * len(self._raw) / self.rate_hz
        for k, (site, model) in enumerate(zip(self._sites, self._models, strict=True)):
            for row, index in site.tick(self._raw[:, self._edges[k] : self._edges[k + 1]].copy()):
                unit = model.all_units[index]
                found.append(
                    (row * site.step / self.rate_hz + unit.peak_delay_s, unit.unit_id, k, now_s)
                )
            self.power[k] = site.power
        if self.n_path and waited >= self._period(self.n_path):
            self._job.result()
            self._counts[2] = 0
            jobs = [site.refresh() for site in self._sites]
            self._job = self._worker.submit(_run_all, jobs, self._refresh_stream)
        return found


def _run_all(jobs: list[Job], stream: Stream) -> None:
    with stream.in_use():
        for job in jobs:
            job()


def cpu_device() -> Device:
    from scipy import linalg

    return Device(np, linalg, "cpu")


def gpu_device() -> Device:
    require_driver()
    try:
        import cupy
        from cupyx.scipy import linalg
    except ImportError:
        raise NoGpu("CuPy is missing, and `pip install '.[cuda]'` adds it") from None
    return Device(cupy, linalg, "cuda")


def choose_device(backend: str, model: GridModel) -> Device:
    """As for needles: both decode a short signal, made here from the model's own vectors."""

    def trial(device: Device) -> tuple[float, set[tuple[float, int]]]:
        samples = np.random.default_rng(0).normal(0, model.ridge**0.5, (2048, model.n_channels))
        for at, unit in zip(range(100, 2000, 60), model.all_units * 32, strict=False):
            shape = unit.vector_uv.reshape(-1, model.n_channels)
            samples[at : at + len(shape)] += shape
        GridDecoder([model], model.rate_hz, device, DEFAULT_PATHS, True).push(samples)  # warms up
        decoder = GridDecoder([model], model.rate_hz, device, DEFAULT_PATHS, True)
        began_s, found = time.perf_counter(), decoder.push(samples)
        return time.perf_counter() - began_s, set(zip(found.onset_s, found.unit_id, strict=True))

    def race() -> tuple[float, float]:
        device = gpu_device()
        cpu_s, on_cpu = trial(cpu_device())
        try:
            gpu_s, on_gpu = trial(device)
        except Exception as error:
            raise NoGpu(f"its self-test failed with {one_line(error)}") from error
        if len(on_cpu & on_gpu) < 0.9 * len(on_cpu | on_gpu):
            raise NoGpu("it disagrees with the CPU on the self-test")
        return cpu_s, gpu_s

    return gpu_device() if use_gpu(backend, race) else cpu_device()
