"""Choosing between CPU and GPU, by trying both."""

import ctypes
import logging
from collections.abc import Callable

from edge.base.errors import InputError
from edge.decode.choices import BACKENDS

log = logging.getLogger(__name__)


class NoGpu(Exception):
    """Why the GPU cannot be used."""


def require_driver() -> None:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        raise NoGpu("this machine has no CUDA driver") from None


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


def one_line(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
