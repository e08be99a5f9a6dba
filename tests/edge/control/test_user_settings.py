import pytest

from edge.control.grasps import pose_of
from edge.control.intent import HandState
from edge.control.schemes import SchemeSettings
from edge.control.user_settings import TunedScheme, UserSettings

HOLDING = HandState(pose_of("cylindrical", 0.3), {2: 0.3})


def closures(course, hand_state, silent_s, resumed=False):
    tuned = TunedScheme(
        UserSettings("proportional", SchemeSettings("cylindrical", 0.8), 0.15, (1.0,))
    )
    if resumed:
        tuned.resume(hand_state)
    for effort in course:
        tuned.hear([effort], 0.01)
        yield tuned.step(0.01, hand_state, 0, silent_s).closure


@pytest.mark.parametrize(
    ("hand_state", "silent_s", "n_ticks"),
    [(HOLDING, 0.03, 5), (HOLDING, 0.1, 0), (HandState(HOLDING.pose), 0, 0)],
)
def test_rest_lets_go_once_a_silence_or_its_own_length_confirms_it(hand_state, silent_s, n_ticks):
    after = list(closures([1] * 50 + [0.05] * 10, hand_state, silent_s))[50:]
    assert after.index(0) == n_ticks and all(closure > 0.5 for closure in after[:n_ticks])


def test_a_dip_just_after_taking_over_does_not_lift_stopped_fingers():
    assert min(closures([0.7] + [0.4] * 8, HandState(HOLDING.pose), 0, resumed=True)) > 0.3
