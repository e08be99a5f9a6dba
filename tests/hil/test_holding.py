"""Grasping is the normal case, and no fault opens the hand."""

import time

import pytest

from edge.lab.rig.objects import in_reach
from firmware_bridge.objects import thing
from tests.hil.conftest import Running, command
from tests.hil.wearing import Wearing
from tests.support import POOLED_MODES, units_firing

pytestmark = pytest.mark.emulated


@pytest.mark.parametrize("mode", POOLED_MODES)
def test_an_object_is_held_through_a_dropout_and_a_restart_and_let_go_on_command(
    workdir, exits, mode
):
    hand = Wearing(workdir, exits, mode)
    hand.pick_up()
    seen = len(hand.log)
    hand.rig.amplifier.silent = True
    time.sleep(0.15)
    hand.expect(lambda: "motors stopped" in hand.log[seen:])
    hand.rig.amplifier.silent = False
    hand.expect(lambda: hand.armed)  # a proportional wearer has not relaxed
    hand.keeps_hold(2)
    hand.process.kill()
    hand.process.wait()
    assert command("hand", "stop", "-c", hand.rig.config_path).returncode == 0
    hand.rig.wearer.relax()
    stood = hand.firmware.positions
    Running.__init__(hand, hand.rig, exits)
    hand.expect(lambda: hand.armed)
    hand.keeps_hold(1.5)
    assert hand.firmware.positions == pytest.approx(stood, abs=150)
    hand.lets_go()
    assert "blocked" not in hand.log


def test_the_others_go_on_closing_past_a_blocked_little_finger(workdir, exits):
    hand = Wearing(workdir, exits)
    hand.firmware.thing = thing("rigid", (*[None] * 5, 0.3))
    hand.reach(lambda: hand.closure > 0.7)
    assert hand.firmware.forces[5] > 0.3 and "blocked" not in hand.log


@pytest.mark.long
def test_effort_grades_the_grip_and_fingers_follow_an_object_that_yields(workdir, exits):
    hand = Wearing(workdir, exits, hand={"full_grip_s": 600})
    hand.firmware.thing, index = in_reach("soft", "cylindrical", 0.1), hand.firmware.motors[2]
    hand.reach(lambda: hand.firmware.forces[2] > 0.85)
    squeezed = index.position
    hand.play_uv(units_firing(hand.model.units[:4]))
    hand.expect(lambda: 210 <= index.registers[2] <= 450 and 0.27 < hand.firmware.forces[2] < 0.6)
    assert index.position < squeezed - 1000


@pytest.mark.long
def test_a_long_hold_falls_to_the_safe_current(workdir, exits):
    hand = Wearing(workdir, exits, "latch", hand={"full_grip_s": 1, "hold_current_ma": 28})
    hand.pick_up()
    hand.expect(lambda: hand.armed and hand.firmware.motors[2].registers[2] == 280)
    hand.keeps_hold(0.5)


def test_the_log_names_every_finger_that_cannot_open(workdir, exits):
    hand = Wearing(workdir, exits, safety={"blocked_ms": 300})
    hand.reach(lambda: hand.closure > 0.6)
    hand.firmware.motors[2].jam = hand.firmware.motors[4].jam = 43000
    hand.rig.wearer.relax()
    hand.stops("cannot open (index, ring)")
