"""A filter's channels, decoded by several threads that never take the interpreter's lock.

Channels share nothing, so no result depends on which thread takes which. The caller works too, and
takes whatever no helper has claimed, so a helper that wakes late delays nothing. POSIX semaphores
carry each signal and order the memory around it.
"""

import ctypes
import os
import threading
import weakref
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from kernels.jit import bind, entry, shared

# Waking a thread can cost as much as a short block. So a thread that waits looks this often, for
# about 0.2 ms, before it sleeps.
LOOKS = 60_000
LONG_TICKS = 16  # a block this long is shared even if it starts in silence
_ROW_BYTES = 128  # for each semaphore, so that no two share a cache line
_DONE, _WAKE, _CLAIMS = 0, 1, 2  # rows; each channel has a claim
_TICKS, _PATHS, _ENDING, _ORDER = range(4)  # of the job, which ends with the channels in order

_post, _try_wait, _sleep = (
    types.ExternalFunction(name, types.intc(types.uintp))
    for name in ("sem_post", "sem_trywait", "sem_wait")
)


@intrinsic
def _call(_: Any, address: Any, channels: Any, ports: Any, n_ticks: Any, n_path: Any) -> Any:
    """The filter's kernel by its address, so that it is not compiled a second time into this code."""
    arguments = (channels, ports, types.intp, types.intp)

    def emit(context: Any, build: Any, _: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, arguments)
        kernel = build.inttoptr(values[0], kind.as_pointer())
        context.call_conv.call_function(build, kernel, types.none, arguments, values[1:])
        return context.get_dummy_value()

    return types.none(types.intp, *arguments), emit


@shared
def _wait(semaphore: Any) -> None:
    for _ in range(LOOKS):
        if _try_wait(semaphore.ctypes.data) == 0:
            return
    while _sleep(semaphore.ctypes.data) != 0:  # a signal came
        pass


@shared
def _claim_and_decode(
    kernel: int, channels: Any, ports: Any, semaphores: Any, job: Any, first: int
) -> None:
    """The costliest channels go first, so that the threads end together.

    Each thread starts at the same one each time, whose state is then still in that core's cache.
    """
    for turn in range(len(channels) + 1):
        k = job[_ORDER + (turn - 1 if turn else first)]
        if _try_wait(semaphores[_CLAIMS + k].ctypes.data) == 0:
            _call(kernel, channels[k : k + 1], ports[k : k + 1], job[_TICKS], job[_PATHS])
            _post(semaphores[_DONE].ctypes.data)


@entry
def _help(kernel: int, channels: Any, ports: Any, semaphores: Any, job: Any, first: int) -> None:
    while not job[_ENDING]:
        _wait(semaphores[_WAKE])
        _claim_and_decode(kernel, channels, ports, semaphores, job, first)


@entry
def _lead(
    kernel: int,
    channels: Any,
    ports: Any,
    semaphores: Any,
    job: Any,
    n_helpers: int,
    n_ticks: int,
    n_path: int,
) -> None:
    job[_TICKS], job[_PATHS], worth_sharing = n_ticks, n_path, n_ticks >= LONG_TICKS
    for k in range(len(channels)):
        worth_sharing |= channels[k].beam.count > 1  # at rest each beam is one empty path
    for k in range(len(channels)):
        _post(semaphores[_CLAIMS + k].ctypes.data)
    for _ in range(n_helpers if worth_sharing else 0):
        _post(semaphores[_WAKE].ctypes.data)
    _claim_and_decode(kernel, channels, ports, semaphores, job, 0)
    for _ in range(len(channels)):
        _wait(semaphores[_DONE])


class Team:
    """`kernel(channels, ports, n_ticks, n_path)` on the caller's thread and `n_helpers` more."""

    def __init__(
        self, kernel: Any, channels: NDArray[Any], ports: NDArray[Any], n_helpers: int
    ) -> None:
        semaphores = np.zeros((_CLAIMS + len(channels), _ROW_BYTES), np.uint8)
        for row in semaphores:
            ctypes.CDLL(None).sem_init(row.ctypes, 0, 0)
        job = np.append(np.zeros(_ORDER, np.int64), np.argsort(-channels["n_units"]))
        state = (_address_of(kernel, channels, ports, 0, 0), channels, ports, semaphores, job)
        self._lead, serve = bind(_lead, (*state, n_helpers), 0, 0), bind(_help, state, 0)
        self._helpers = [
            threading.Thread(target=serve, args=[first], name="decoder's helper", daemon=True)
            for first in range(1, n_helpers + 1)
        ]
        for helper in self._helpers:
            helper.start()
        self._caller = threading.get_ident()
        weakref.finalize(self, _dismiss, self._helpers, semaphores, job)

    def decode(self, n_ticks: int, n_path: int) -> None:
        if (caller := threading.get_ident()) != self._caller:
            self._caller = caller
            self._share_priority()
        self._lead(n_ticks, n_path)

    def _share_priority(self) -> None:
        """A real-time caller must not wait for a helper that any program can push aside."""
        for helper in self._helpers:
            with suppress(OSError):
                policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(helper.native_id or 0, policy, priority)


def _address_of(kernel: Any, *examples: Any) -> int:
    kernel.compile(signature := tuple(map(numba.typeof, examples)))
    compiled = kernel.overloads[signature]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _dismiss(
    helpers: list[threading.Thread], semaphores: NDArray[np.uint8], job: NDArray[np.int64]
) -> None:
    job[_ENDING] = True
    for _ in helpers:
        ctypes.CDLL(None).sem_post(semaphores[_WAKE].ctypes)
    for helper in helpers:
        if helper is not threading.current_thread():
            helper.join()
