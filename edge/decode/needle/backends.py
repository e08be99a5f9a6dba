"""The filter on the CPU or on the GPU, after a self-test of both."""

from importlib.util import find_spec

import numba

from edge.decode.backends import NoGpu, one_line, require_driver, use_gpu
from edge.decode.needle.methods import FilterFactory, Method

MIN_AGREEMENT = 0.95  # the GPU rounds differently, so a near tie may fall the other way
LIVE_BLOCK_TICKS = 2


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


def self_test(
    method: Method, n_channels: int, n_path: int, width: int = 1, threads: int = 1
) -> tuple[float, float]:
    """Seconds that the CPU and the GPU take over the built-in signal, if their discharges agree."""
    if method.cpu_only:
        raise NoGpu(method.cpu_only)
    require_gpu()
    from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial

    signal = builtin_signal(7 if numba.config.ENABLE_CUDASIM else 320, width)
    sources, method = [builtin_sources(width)] * n_channels, method.prompt()
    (host := method.on_cpu()(sources)).use_threads(threads)
    on_cpu = run_trial(host, signal, LIVE_BLOCK_TICKS, n_path)
    try:
        on_gpu = run_trial(method.on_gpu()(sources), signal, LIVE_BLOCK_TICKS, n_path)
    except Exception as error:
        raise NoGpu(f"its self-test failed with {one_line(error)}") from error
    if (agreement := on_gpu.agreement(on_cpu)) < MIN_AGREEMENT:
        raise NoGpu(f"it agrees with the CPU on only {agreement:.0%} of the self-test")
    return sum(on_cpu.block_s), sum(on_gpu.block_s)


def choose_filter(
    backend: str, method: Method, n_channels: int, n_path: int, width: int = 1, threads: int = 1
) -> FilterFactory:
    on_gpu = use_gpu(backend, lambda: self_test(method, n_channels, n_path, width, threads))
    return method.on_gpu() if on_gpu else method.on_cpu()
