"""Keeping the separation vectors up to date.

The same code runs on NumPy and on CuPy, given as `xp` with its SciPy-like `linalg`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.ckc.signal import Array, Samples, correlation, extended

VECTOR_GAIN = 0.012  # for each sure discharge
ANCHOR_GAIN = 0.03  # for each doubtful one
CORRELATION_MEMORY = 20480  # rows


@dataclass(frozen=True)
class Device:
    xp: Any
    linalg: Any
    name: str

    def to_host(self, array: Array) -> NDArray[Any]:
        return array if self.xp is np else self.xp.asnumpy(array)


class Stream:
    """A queue of work on the device that waits for no other. On the CPU it does nothing."""

    def __init__(self, device: Device) -> None:
        self._stream = None if device.xp is np else device.xp.cuda.Stream(non_blocking=True)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """For the calling thread. At the end the work is done, so another stream may read it."""
        if self._stream is None:
            yield
        else:
            with self._stream:
                yield
            self._stream.synchronize()


class Separation:
    """C, the vectors c, and from them W = C⁻¹·c, scaled so that a unit's mean discharge gives 1.

    Chen's eqs 5 and 6 sum without bound, so the sources would shrink. Here both forget.
    """

    def __init__(self, device: Device, matrix: Samples, vectors: Samples, ridge: float) -> None:
        self._device, self._ridge = device, np.float32(ridge)
        self._calibrated = device.xp.asarray(matrix), device.xp.asarray(vectors)
        self.matrix, self.vectors = (array.copy() for array in self._calibrated)
        self._scratch, self._factored = (device.xp.empty_like(self.matrix) for _ in range(2))
        self._kept = device.xp.ones(len(matrix), np.float32)

    def reset(self) -> None:
        self.matrix[:], self.vectors[:] = self._calibrated

    def learn_matrix(self, samples: Array) -> None:
        correlation(samples, self._scratch, self._device.xp)
        n_rows = len(extended(samples, self._device.xp))
        self._scratch *= np.float32(1 / CORRELATION_MEMORY)
        self.matrix *= np.float32(1 - n_rows / CORRELATION_MEMORY)
        self.matrix += self._scratch

    def learn_vectors(self, samples: Array, events: NDArray[np.int64]) -> None:
        """Move each unit's c toward ȳ at its sure discharges (eq 6). Events are (row, unit, sure).

        Each doubtful discharge moves it back toward the calibration instead, so that a vector which
        has begun to answer to a second unit lets go of it.
        """
        xp, (rows, units, sure) = self._device.xp, events.T
        members = units == np.arange(len(self.vectors))[:, None]
        weights = xp.asarray(VECTOR_GAIN * members * sure, np.float32)
        back = xp.asarray(
            ANCHOR_GAIN * (members * (1 - sure)).sum(axis=1, keepdims=True), np.float32
        )
        toward = weights @ extended(samples, xp)[xp.asarray(rows)]
        toward -= weights.sum(axis=1, keepdims=True) * self.vectors
        self.vectors += toward + back * (self._calibrated[1] - self.vectors)

    def factor(self, usable: NDArray[np.bool_]) -> None:
        """Factor C over the usable channels. The others get no weight."""
        xp, work = self._device.xp, self._factored
        self._kept[:] = xp.asarray(np.tile(usable, len(work) // len(usable)), np.float32)
        work[:] = self.matrix
        if not usable.all():
            work *= self._kept
            work *= self._kept[:, None]
        work.ravel()[:: len(work) + 1] += self._ridge
        self._factors = self._device.linalg.lu_factor(work.T, overwrite_a=True, check_finite=False)

    def solve(self) -> Array:
        """W, of shape (extended values, units)."""
        vectors = (self.vectors * self._kept).T
        weights = self._device.linalg.lu_solve(self._factors, vectors, check_finite=False)
        return weights / self._device.xp.maximum((weights * vectors).sum(axis=0), np.float32(1e-12))
