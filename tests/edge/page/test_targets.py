import numpy as np
import pytest

from edge.page.targets import Attempt, summarise


def attempt(corners):
    one = Attempt({2: 0.5}, (0.1,) * 6)
    for time_s in np.arange(0.01, 11, 0.01):
        if not one.over:
            one.step((np.interp(time_s, *zip(*corners, strict=True)),) * 6, 0.01)
    return one


def test_the_four_measures():
    straight, past, short = map(
        attempt, ([(0, 0.1), (1, 0.5)], [(0, 0.1), (1, 0.7), (2, 0.5)], [(0, 0.1), (1, 0.3)])
    )
    assert (straight.completion_s, straight.path_efficiency) == pytest.approx((0.8, 1), abs=0.02)
    assert (past.overshoots, past.path_efficiency) == pytest.approx((1, 0.5), abs=0.02)
    assert not short.completed and short.elapsed_s == pytest.approx(10, abs=0.02)
    summary = summarise([straight, past, short, short])
    assert (summary["completion_rate"], summary["overshoots"]) == (0.5, 0.25)
