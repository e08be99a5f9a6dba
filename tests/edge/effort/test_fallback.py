import numpy as np
import pytest

from edge.effort.fallback import Fallback


def test_the_fallback_passes_over_and_back_smoothly():
    fallback, trace = Fallback(0.1), []
    for drive, power, unexplained in ((1, 1, 0.1), (0.1, 2, 0.9), (1, 1, 0.1), (0, 0, 0)):
        trace += [fallback.blend(drive, power, unexplained, 0.01) - drive for _ in range(200)]
    assert [trace[k] for k in (199, 399, 599, 799)] == pytest.approx([0, 1.35, 0, 0], abs=0.01)
    assert np.abs(np.diff(trace[200:400])).max() < 0.08


@pytest.mark.parametrize(("unexplained_s", "takes_over"), [(1.2, False), (3, True)])
def test_what_a_fault_left_unexplained_is_no_harder_push(unexplained_s, takes_over):
    fallback = Fallback(0.1)
    trace = [fallback.blend(0.5, 1, 0.1, 0.01) for _ in range(100)]
    fallback.skip(0.4)
    trace += [fallback.blend(0.5, 1, 0.9 * (k < 100 * unexplained_s), 0.01) for k in range(300)]
    assert max(trace) == pytest.approx(1 if takes_over else 0.5, abs=0.01)
