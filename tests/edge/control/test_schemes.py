import numpy as np
import pytest

from edge.control.grasps import pose_of
from edge.control.intent import OPEN_HAND, HandState, Inputs
from edge.control.schemes import Latch, Proportional, SchemeSettings, TwoSite
from tests.edge.effort.test_estimator import efforts as efforts_of
from tests.edge.effort.test_estimator import group_of


def hold(scheme, duration_s, *efforts):
    """The closure after that long, with a hand that follows at once."""
    for _ in range(round(100 * duration_s)):
        hand_state = HandState(pose_of(scheme.grasp, getattr(scheme, "asked", 0)))
        scheme.asked = scheme.step(Inputs(efforts, 0.01, hand_state, 0)).closure
    return scheme.asked


def test_a_latch_holds_without_effort_until_the_next_contraction():
    latch = Latch(SchemeSettings("pinch", 0.8))
    assert [hold(latch, 0.5, 0.3) > 0, hold(latch, 1, 0)] == [True, 0]
    assert (
        hold(latch, 1, 1) == hold(latch, 30, 0) == hold(latch, 0.1, 1) == hold(latch, 1, 0) == 0.8
    )
    assert hold(latch, 1, 1) == hold(latch, 1, 0) == 0
    assert hold(latch, 1, 1) == 0.8
    latch.resume(OPEN_HAND)
    assert hold(latch, 0.01, 0) == 0


def test_a_latch_that_was_stopped_on_its_way_opens_on_the_next_contraction():
    latch = Latch(SchemeSettings("cylindrical", 0.8))
    latch.asked = 0.2
    latch.resume(HandState(pose_of("cylindrical", 0.2)))
    assert hold(latch, 1, 0) == pytest.approx(0.2) == hold(latch, 0.1, 1)
    assert hold(latch, 1, 1) == 0


def test_two_sites_set_the_speed_and_a_co_contraction_picks_the_next_grasp():
    scheme = TwoSite(SchemeSettings("cylindrical", 1))
    assert hold(scheme, 0.5, 1, 0) == pytest.approx(0.3)
    assert hold(scheme, 1, 0.575, 0) == hold(scheme, 5, 0, 0) == pytest.approx(0.6)
    assert hold(scheme, 1, 1, 1) == pytest.approx(0.6)
    assert scheme.grasp == "cylindrical"  # it is holding something
    assert [hold(scheme, 0.1, 0, 0) > 0, hold(scheme, 2, 0, 1)] == [True, 0]
    for expected in ("lateral", "pinch", "cylindrical"):
        assert hold(scheme, 2, 1, 0.8) == hold(scheme, 0.3, 1, 0) == hold(scheme, 0.1, 0, 0) == 0
        assert scheme.grasp == expected


@pytest.mark.parametrize(
    ("n_firing", "rate_hz", "low", "high"),
    [(0, 10, 0, 0), (3, 10, 0.28, 0.38), (6, 10, 0.75, 0.85), (6, 20, 1, 1)],
)
def test_closure_is_proportional_to_the_discharge_rate(n_firing, rate_hz, low, high):
    events = [((n + k / 6) / rate_hz, k) for n in range(2 * rate_hz) for k in range(n_firing)]
    efforts = efforts_of(group_of(6, 10), events, 2)
    scheme = Proportional(SchemeSettings("pinch", 0.8))
    assert low <= hold(scheme, 0.01, np.mean(efforts[-200:])) <= high


@pytest.mark.parametrize("touched", [{2: 0.3}, {}])
@pytest.mark.parametrize(
    ("extensor", "lasts_s", "opens_s"), [(0.4, 0.25, None), (0.9, 0.1, 0), (0.4, 1, 0.4)]
)
def test_crosstalk_that_outlasts_a_closing_opens_nothing(touched, extensor, lasts_s, opens_s):
    scheme, hand_state = (
        TwoSite(SchemeSettings("cylindrical", 1)),
        HandState(pose_of("cylindrical", 0.2), touched),
    )
    course = [(1, 0.37)] * 50 + [(0, extensor)] * round(100 * lasts_s) + [(0, 0)] * 50
    opening = np.flatnonzero(
        [scheme.step(Inputs(e, 0.01, hand_state, 0)).letting_go for e in course]
    )
    assert (opening[0] / 100 - 0.5 if len(opening) else None) == pytest.approx(opens_s, abs=0.015)


@pytest.mark.parametrize(
    ("flexor", "firm_s", "opens"), [(0.3, 0.1, True), (0.3, 0, False), (0.4, 1, False)]
)
def test_one_stray_unit_in_the_flexor_does_not_hold_up_a_firm_opening(flexor, firm_s, opens):
    scheme, hand_state = (
        TwoSite(SchemeSettings("cylindrical", 1)),
        HandState(pose_of("cylindrical", 0.2), {2: 0.3}),
    )
    assert scheme.step(Inputs((flexor, 0.75), 0.01, hand_state, firm_s)).letting_go == opens


def test_on_an_object_two_sites_grip_by_effort_and_a_co_contraction_keeps_it():
    scheme, hand_state = (
        TwoSite(SchemeSettings("cylindrical", 1)),
        HandState(pose_of("cylindrical", 0.2), {2: 0.3}),
    )

    def last(*efforts):
        return [scheme.step(Inputs(efforts, 0.01, hand_state, 0)) for _ in range(100)][-1]

    assert [last(0.575, 0).grip, last(0, 0).grip, last(1, 0).grip] == pytest.approx([0.5, 0.5, 1])
    assert not any(last(*e).letting_go for e in ((0, 0.3), (0.3, 0.6), (1, 1), (0, 0)))
    assert scheme.grasp == "cylindrical" and last(0, 1).letting_go


def test_a_latch_does_not_keep_the_overshoot_of_a_brisk_start():
    scheme = Latch(SchemeSettings("pinch", 1.0))
    assert hold(scheme, 0.1, 1.0) == 1
    steady = hold(scheme, 0.5, 0.66)
    assert hold(scheme, 1, 0) == steady == pytest.approx(0.6)
