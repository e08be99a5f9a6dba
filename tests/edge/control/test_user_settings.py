import pytest

from edge.control.grasps import pose_of
from edge.control.intent import Felt
from edge.control.schemes import Tuning
from edge.control.user_settings import Feel, Steering

HOLDING = Felt(pose_of("cylindrical", 0.3), {2: 0.3})


def closures(course, felt, lull_s, resumed=False):
    steering = Steering(Feel("proportional", Tuning("cylindrical", 0.8), 0.15, (1.0,)))
    if resumed:
        steering.resume(felt)
    for effort in course:
        steering.hear([effort], 0.01)
        yield steering.step(0.01, felt, 0, lull_s).closure


@pytest.mark.parametrize(
    ("felt", "lull_s", "n_ticks"),
    [(HOLDING, 0.03, 5), (HOLDING, 0.1, 0), (Felt(HOLDING.pose), 0, 0)],
)
def test_rest_lets_go_once_a_silence_or_its_own_length_confirms_it(felt, lull_s, n_ticks):
    after = list(closures([1] * 50 + [0.05] * 10, felt, lull_s))[50:]
    assert after.index(0) == n_ticks and all(closure > 0.5 for closure in after[:n_ticks])


def test_a_dip_just_after_taking_over_does_not_lift_stopped_fingers():
    assert min(closures([0.7] + [0.4] * 8, Felt(HOLDING.pose), 0, resumed=True)) > 0.3
