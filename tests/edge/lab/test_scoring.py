import pytest

from edge.base.spikes import Spikes
from edge.lab.scoring import score


def test_scores_by_hand():
    reference = Spikes.of([0.1, 0.2, 0.3, 0.4, 0.402, 0.6], [1, 1, 1, 1, 2, 2])
    found = Spikes.of([0.103, 0.2035, 0.303, 0.406, 0.5, 0.402, 0.6, 0.9], [7, 7, 7, 7, 7, 8, 8, 9])
    result = score(found, reference)
    assert (result.sensitivity, result.predictivity) == pytest.approx((500 / 6, 500 / 7))
    assert result.superimposed == pytest.approx(100 / 3) and result.extra_units == (9,)
    assert [(u.found_id, u.sensitivity, u.predictivity) for u in result.units] == [
        (7, 75, 60),
        (8, 100, 100),
    ]
    assert score(Spikes.of([], []), reference).sensitivity == 0
