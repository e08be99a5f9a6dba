"""Packs: eight values that x86-64 works on with one instruction, and aarch64 with two.

LLVM leaves the filter's short loops scalar, so those ask for packs by name. Each function here is
written for one value, which is what a lane of the GPU has, and `pack_code` does the same for a pack.
Arithmetic works on both, and a plain number stands for a pack of itself.
"""

from importlib import import_module
from typing import Any

import numpy as np
from numba import types
from numba.core import event
from numba.core.typeconv import Conversion
from numba.extending import overload

from kernels.jit import INLINED, F

PACK = 8
NEVER = np.float32(-1e30)
MANTISSA_BITS, BIAS = 23, 127


class Pack(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Pack({dtype})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.promote if type(other) is type(self.dtype) else None


class _OnCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        import_module("kernels.pack_code")

    on_end = on_start


event.register("numba:compile", _OnCompiling())


def _for_one(function: F) -> F:
    def choose(*kinds: Any) -> F | None:
        return None if any(isinstance(kind, Pack) for kind in kinds) else function

    overload(function, jit_options=INLINED, strict=False)(choose)
    return function


def load_pack(array: Any, index: int) -> Any:
    """The values from `index` on. The array must have a whole pack there, whatever it holds."""
    return array[index : index + PACK]


@_for_one
def load_one(array: Any, index: int) -> Any:
    return array[np.uint64(index)]  # unsigned, so that no code looks for a negative index


@_for_one
def store(array: Any, index: int, x: Any) -> None:
    array[np.uint64(index)] = x


@_for_one
def where(truth: Any, a: Any, b: Any) -> Any:
    return a if truth else b


@_for_one
def first_of(scores: Any, n: int) -> Any:
    """The first `n` scores, which is at least one, and NEVER in place of the others."""
    return scores


@_for_one
def greatest(x: Any) -> Any:
    return x


@_for_one
def summed(x: Any) -> Any:
    return x


@_for_one
def as_bits(truth: Any) -> Any:
    return np.int64(truth)


@_for_one
def split(x: Any) -> Any:
    """The whole e, and the m from 0 to 1, with which x = 2^e · (1 + m)."""
    bits = np.float32(x).view(np.int32)
    m = np.float32(np.int32(bits & ((1 << MANTISSA_BITS) - 1))) * np.float32(
        1 / (1 << MANTISSA_BITS)
    )
    return np.float32(np.int32((bits >> MANTISSA_BITS) - BIAS)), m


@_for_one
def append(scores: Any, origins: Any, at: Any, score: Any, origin: Any, kept: Any) -> Any:
    """Lengthen two lists from `at` on by what is `kept`, and return their end. Beyond it is rubbish."""
    scores[np.uint64(at)], origins[np.uint64(at)] = score, origin
    return at + kept
