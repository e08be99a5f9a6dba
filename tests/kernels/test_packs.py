"""A pack gives what the same source gives for each of its values."""

import numba
import numpy as np
import pytest

from kernels import packs
from kernels.maths import NEVER, ZERO, fast_log
from kernels.packs import PACK


def compiled(load, step):
    @numba.njit(fastmath=True)
    def sieve(values, flags, n, floor, logs, scores, origins):
        at, top, total, bits = 0, NEVER, ZERO, 0
        for k in range(0, n, step):
            x = load(values, k)
            packs.store(logs, k, fast_log(abs(x)))
            score = packs.first_of(packs.where(load(flags, k) & 2 != 0, NEVER, x - floor), n - k)
            at = packs.append(
                scores, origins, at, score, load(flags, k) | k // PACK << 8, score >= ZERO
            )
            top, total = max(top, score), total + x * x
            bits |= packs.as_bits(score >= ZERO) << k
        return at, packs.greatest(top), packs.summed(total), bits

    return sieve


KERNELS = [compiled(packs.load_one, 1), compiled(packs.load_pack, PACK)]


@pytest.mark.parametrize("n", [1, 7, 8, 9, 43, 56])
@pytest.mark.parametrize("kernel", KERNELS, ids=["one", "pack"])
def test_both_widths_agree_with_numpy(kernel, n):
    rng = np.random.default_rng(n)
    values, flags = rng.normal(0, 9, 64).astype("f4"), rng.integers(0, 4, 64, "i4")
    flags[0] = 1
    logs, scores, origins = np.zeros(64, "f4"), np.zeros(64, "f4"), np.zeros(64, "i4")
    at, top, total, bits = kernel(values, flags, n, np.float32(-3), logs, scores, origins)
    allowed = flags[:n] & 2 == 0
    kept = np.flatnonzero(allowed & (values[:n] >= -3))
    assert scores[:at].tolist() == (values[kept] + 3).tolist()
    assert origins[:at].tolist() == (flags[kept] | kept // PACK << 8).tolist()
    assert top == values[:n][allowed].max() + 3 and bits == sum(1 << int(k) for k in kept)
    assert logs[:n] == pytest.approx(np.log(np.abs(values[:n])), abs=2e-4)
    if n % PACK == 0:
        assert total == pytest.approx(np.sum(values[:n] ** 2), rel=1e-5)
