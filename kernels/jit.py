"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Fast math assumes finite values: the front end lets no other through, and "never" is -1e30.
# Without the runtime (_nrt), compiled code cannot allocate and counts no references.
_OPTIONS = {"fastmath": True, "error_model": "numpy", "_nrt": False}
_EXACT = _OPTIONS | {"fastmath": False}
INLINED = _OPTIONS | {"forceinline": True}


def shared(function: F) -> F:
    """Mark a plain function that CPU and CUDA kernels both inline."""
    return cast(F, register_jitable(**INLINED)(function))


def entry(function: F) -> F:
    """Compile a CPU entry point that releases the GIL."""
    return cast(F, cached(numba.njit, function, nogil=True, **_OPTIONS))


def exact(function: F) -> F:
    """As `shared`, without fast math, whose rounding differs between processors."""
    return cast(F, register_jitable(forceinline=True, **_EXACT)(function))


def exact_entry(function: F) -> F:
    """As `entry`, for a result that a replay on another processor must reproduce."""
    return cast(F, cached(numba.njit, function, nogil=True, **_EXACT))


def bind(kernel: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """An entry point with its first arguments fixed, compiled now, for the types of `examples`.

    Calls skip Numba's check of types, which costs more than a short block's own work. So later
    arguments must have exactly those types.
    """
    return partial(kernel.compile(tuple(map(numba.typeof, (*fixed, *examples)))), *fixed)


def cached(jit: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    """Apply `jit`, with a cache on disk wherever a folder is writable.

    Numba only watches the file that defines a cached function. The name of the cache entry
    therefore carries a digest of the whole package, so that no edit can leave stale code running.
    """
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return jit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install with no home directory
        return jit(**options)(function)


def _digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


SOURCE_DIGEST = _digest()
