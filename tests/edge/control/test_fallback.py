import numpy as np
import pytest

from edge.control.fallback import Fallback


def test_the_fallback_passes_over_and_back_smoothly():
    fallback, trace = Fallback(0.1), []
    for drive, power, unexplained in ((1, 1, 0.1), (0.1, 2, 0.9), (1, 1, 0.1), (0, 0, 0)):
        trace += [fallback.blend(drive, power, unexplained, 0.01) - drive for _ in range(200)]
    assert [trace[k] for k in (199, 399, 599, 799)] == pytest.approx([0, 1.35, 0, 0], abs=0.01)
    assert np.abs(np.diff(trace[200:400])).max() < 0.08
