"""Only muscle moves the hand."""

import subprocess

import numpy as np
import pytest

from edge.decode.model_file import load_model
from edge.lab.formats.read import read_recording
from edge.lab.simulation.artefacts import buzz
from tests.hil.conftest import COMMAND, Running, command
from tests.hil.wearing import Wearing
from tests.support import RECORDS, shared, units_firing

pytestmark = pytest.mark.emulated

TIMES_S = np.arange(30000) / 10000
WHITE = np.random.default_rng(1).normal(size=30000)


def test_noise_at_rest_is_a_named_fault_and_moves_nothing(workdir, exits):
    hand, lead = Wearing(workdir, exits), 60 * WHITE + 350 * np.sin(100 * np.pi * TIMES_S)
    for signal_uv, reason in (
        (50 * WHITE, "is noise"),
        (100 * WHITE, "is noise"),
        (lead, "is noise"),
        (500 * buzz(TIMES_S), "mains hum"),
        (500 * np.sign(np.sin(12 * np.pi * TIMES_S)), ""),
    ):
        seen = len(hand.log)
        hand.play_uv(signal_uv)
        hand.stays_open(1.5)
        assert reason in hand.log[seen:]
        hand.rig.wearer.relax()
        hand.expect(lambda: hand.armed)
        hand.stays_open(0.3)


def test_a_burst_of_noise_does_not_release_a_latch(workdir, exits):
    hand = Wearing(workdir, exits, "latch")
    hand.pick_up()
    hand.play_uv(100 * WHITE[:10000], looping=False)
    hand.keeps_hold(3)
    assert "is noise" in hand.log


def test_a_contraction_of_units_that_the_model_lacks_still_closes_the_hand(workdir, exits):
    hand, other = Wearing(workdir, exits), read_recording(shared(RECORDS["sim6"])).signal
    hand.rig.contraction = hand.rig.wearer.shape(2 * other[:, None] / hand.rig.uv_per_count)
    hand.reach(lambda: hand.closure > 0.5)
    assert "is noise" not in hand.log


def fit(hand, at_rest, in_hold):
    """`calibrate -c`, with the service stopped."""
    hand.process.terminate()
    hand.process.wait(60)
    at_rest()
    arguments, said = [COMMAND, "calibrate", "-c", hand.rig.config_path, "--hold", "4"], ""
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr:
            said += line
            if line.startswith("Ramp"):
                in_hold()
    return process.returncode, said


@pytest.mark.long
def test_restless_units_are_named_and_then_learned_as_rest(workdir, exits):
    hand = Wearing(workdir, exits)
    units = hand.model.units[:2]
    named = f"units {units[0].unit_id}, {units[1].unit_id}"
    hand.process.terminate()
    hand.process.wait(60)
    hand.play_uv(units_firing(units, 13))
    Running.__init__(hand, hand.rig, exits)
    hand.expect(lambda: hand.armed and f"rest level includes {named}" in hand.log)
    assert f"{named} keep firing; relax" in hand.log
    hand.stays_open(1)
    hand.reach(lambda: hand.closure > 0.6)


@pytest.mark.long
def test_a_guided_fitting_learns_the_rest_level(workdir, exits):
    hand = Wearing(workdir, exits)
    restless = units_firing(hand.model.units[1:2], 12)
    status, said = fit(hand, lambda: hand.play_uv(restless), hand.contract)
    assert status == 0 and sum(unit.tonic for unit in load_model("model.npz").units) == 1, said
    hand.play_uv(restless)
    Running.__init__(hand, hand.rig, exits)
    hand.expect(lambda: hand.armed)
    hand.stays_open(1)
    assert "rest level" not in hand.log
    assert command("models", "-c", hand.rig.config_path, "--restore", 1).returncode == 0
    assert not any(unit.tonic for unit in load_model("model.npz").units)


@pytest.mark.long
def test_a_fitting_on_buzz_keeps_the_good_model(workdir, exits):
    hand = Wearing(workdir, exits)
    good = (workdir / "model.npz").read_bytes()
    status, said = fit(hand, lambda: hand.play_uv(600 * buzz(TIMES_S)), lambda: None)
    assert status == 2 and "no motor unit" in said and (workdir / "model.npz").read_bytes() == good
