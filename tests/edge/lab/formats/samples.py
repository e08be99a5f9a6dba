"""Small signals, and ways to save them."""

import numpy as np

N = 600
TA, SOL = np.random.default_rng(1).integers(-400, 400, (2, N)) * 0.5
K = np.arange(N)
FORCE = 2 + np.sin(K / 400) + 0.001 * np.random.default_rng(2).normal(size=N)


def rows(*columns, separator=",", digits=10):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.{digits}g}"

    return "".join(separator.join(map(cell, row)) + "\n" for row in zip(*columns, strict=True))


def holds(recording, rate_hz, *signals_uv):
    assert recording.rate_hz == rate_hz
    np.testing.assert_allclose(recording.samples, np.transpose(signals_uv), atol=0.11)
