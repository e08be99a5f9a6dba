import pytest

from edge.control.hold import Hold, clinging


def kept_after(course):
    hold = Hold(0.5)
    return [hold.keeps(wanted, 0.01) for wanted in course][-1]


@pytest.mark.parametrize(
    ("course", "kept"),
    [
        ([0] * 500, True),
        ([0.3] * 10 + [0] * 5 + [0.3] * 15 + [0], True),
        ([0.1] * 100 + [0], True),
        ([0.3] * 100, True),
        ([0.3] * 25 + [0], False),
        ([0.46], False),
    ],
    ids=["rest", "twitches", "faint", "short-of-it", "come-and-gone", "reached"],
)
def test_only_a_contraction_takes_over_stopped_fingers(course, kept):
    assert kept_after(course) == kept


def test_a_finger_clings_through_a_ripple_and_not_at_rest():
    assert [clinging(wanted, 0.1) for wanted in (0.5, 0.15, 0.1)] == pytest.approx([0.7, 0.2, 0.1])
