"""Choosing between CPU and GPU, by trying both."""

import ctypes
import logging
from collections.abc import Callable
from importlib.util import find_spec

import numba

from edge.decomposition.choices import BACKENDS
from edge.decomposition.methods import FilterFactory, Method
from edge.errors import InputError
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial

log = logging.getLogger(__name__)

MIN_AGREEMENT = 0.95  # the GPU rounds differently, so a near tie may fall the other way
LIVE_BLOCK_TICKS = 2


class NoGpu(Exception):
    """Why the GPU cannot be used."""


def require_driver() -> None:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        raise NoGpu("this machine has no CUDA driver") from None


def require_gpu() -> None:
    if not numba.config.ENABLE_CUDASIM:
        require_driver()
        if find_spec("numba_cuda") is None:
            raise NoGpu("numba-cuda is missing, and `pip install '.[cuda]'` adds it")
    try:
        from kernels.beam import cuda

        cuda.device_name()
    except Exception as error:  # drivers fail in many ways, and each is a reason
        raise NoGpu(one_line(error)) from error


def self_test(method: Method, n_channels: int, n_path: int) -> tuple[float, float]:
    """Seconds that the CPU and the GPU take over the built-in signal, if their discharges agree."""
    if method.cpu_only:
        raise NoGpu(method.cpu_only)
    require_gpu()
    signal = builtin_signal(7 if numba.config.ENABLE_CUDASIM else 320)
    sources, method = [builtin_sources()] * n_channels, method.prompt()
    on_cpu = run_trial(method.on_cpu()(sources), signal, LIVE_BLOCK_TICKS, n_path)
    try:
        on_gpu = run_trial(method.on_gpu()(sources), signal, LIVE_BLOCK_TICKS, n_path)
    except Exception as error:
        raise NoGpu(f"its self-test failed with {one_line(error)}") from error
    if (agreement := on_gpu.agreement(on_cpu)) < MIN_AGREEMENT:
        raise NoGpu(f"it agrees with the CPU on only {agreement:.0%} of the self-test")
    return sum(on_cpu.block_s), sum(on_gpu.block_s)


def use_gpu(backend: str, race: Callable[[], tuple[float, float]]) -> bool:
    """`race` gives the CPU's and the GPU's time for the same work, or raises NoGpu."""
    if backend not in BACKENDS:
        raise InputError(f"there is no back end {backend!r}; use one of {', '.join(BACKENDS)}")
    if backend == "cpu":
        return False
    try:
        cpu_s, gpu_s = race()
    except NoGpu as reason:
        if backend == "cuda":
            raise InputError(
                f"CUDA cannot be used: {reason}; choose the back end cpu or auto"
            ) from None
        log.info("using the CPU: %s", reason)
        return False
    chosen = backend == "cuda" or gpu_s < cpu_s
    log.info(
        "using the %s: the self-test took %.1f ms on the CPU and %.1f ms on the GPU",
        *("GPU" if chosen else "CPU", 1000 * cpu_s, 1000 * gpu_s),
    )
    return chosen


def choose_filter(backend: str, method: Method, n_channels: int, n_path: int) -> FilterFactory:
    on_gpu = use_gpu(backend, lambda: self_test(method, n_channels, n_path))
    return method.on_gpu() if on_gpu else method.on_cpu()


def one_line(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
