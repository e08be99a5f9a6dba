import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.cli.commands import hand
from edge.config.settings import HandConfig
from edge.control.grasps import GESTURES, GRASPS, INDEX, THUMB, closure_of, pose_of
from edge.control.motion import ROTATION_SLACK, Motion, fractions, safe_pose
from edge.lab.rig.stepped import SteppedPort
from firmware_bridge.alpes.firmware import Firmware


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(GRASPS)), st.floats(0, 1), st.integers(1, 250)), max_size=6
    )
)
def test_setpoints_keep_their_speed_and_reach_the_grasp(goals):
    counts = [0] * 6
    motion = Motion(counts, 15000)
    for grasp, closure, ticks in [*goals, ("lateral", 0.9, 900)]:
        for _ in range(ticks):
            previous, counts = (
                counts,
                motion.step(safe_pose(grasp, closure, fractions(counts)), counts, 0.01),
            )
            assert np.abs(np.subtract(counts, previous)).max() <= 151
            assert not motion.blocked(0.5)
    assert fractions(counts) == pytest.approx(pose_of("lateral", 0.9), abs=0.001)


@pytest.mark.parametrize("grasp", GRASPS)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.floats(0.1, 1))
def test_the_thumb_never_gets_ahead_of_slow_fingers(grasp, closures, finger_speed):
    at = np.array(pose_of(grasp, 0))
    speeds = 0.01 * np.array([1, 1, *[0.47 * finger_speed] * 4])
    for closure in np.repeat(closures, 150):
        at += np.clip(safe_pose(grasp, closure, tuple(at)) - at, -speeds, speeds)
        assert closure_of(grasp, THUMB, at[THUMB]) <= closure_of(grasp, INDEX, at[INDEX]) + 0.1


@pytest.mark.parametrize("name", [*GESTURES, *GRASPS])
def test_hand_pose_reaches_each_pose_from_each_and_swings_no_flexed_thumb(name, monkeypatch):
    for start in [*GESTURES, *GRASPS]:
        rig = types.SimpleNamespace(now_s=0.0, firmware=Firmware(0.0), poses=[], wait=id)
        for motor, at in zip(rig.firmware.motors, pose_of(start, 1), strict=True):
            motor.position = at * motor.travel

        def sleep(duration_s, rig=rig):
            rig.now_s += duration_s
            rig.poses.append(fractions(rig.firmware.positions))
            assert rig.now_s < 15

        monkeypatch.setattr(hand, "time", types.SimpleNamespace(sleep=sleep))
        hand._pose(SteppedPort(rig, HandConfig()).open(), name, 1.0, HandConfig(""), [])
        poses = np.array(rig.poses)
        assert poses[-1] == pytest.approx(pose_of(name, 1), abs=0.08), start
        swung_while_flexed = np.abs(np.diff(poses[:, 0]))[poses[1:, 1] > 0.45].sum()
        assert swung_while_flexed <= ROTATION_SLACK, start
