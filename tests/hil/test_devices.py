"""Tests that also make sense on real devices, with --amplifier-port and --hand-port."""

import json

import pytest

from edge.lab.formats.read import read_recording
from tests.hil.conftest import command


@pytest.fixture
def config(rig, request):
    amplifier, hand = (request.config.getoption(f"--{name}-port") for name in ("amplifier", "hand"))
    changes = {"amplifier": {"port": amplifier, "microvolts_per_count": 0.5}} if amplifier else {}
    rig.configure(changes | ({"hand": {"port": hand}} if hand else {}))
    return rig.config_path


def result(*arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def test_the_doctor_finds_both_devices_healthy(config):
    checks = {check["check"]: check["status"] for check in result("doctor", "-c", config)["checks"]}
    assert checks["signal"] == checks["hand"] == checks["model"] == "ok"


def test_record_saves_the_signal(config):
    assert result("record", "-c", config, "-o", "taken.hea", "--duration", 1)["damaged_frames"] <= 1
    assert (
        read_recording("taken.hea").signal.std() > 0 and read_recording("taken.hea").duration_s == 1
    )


def test_the_hand_takes_a_pose_and_is_left_stopped(config):
    closed = result("hand", "pose", "lateral", "--closure", 0.9, "-c", config)["positions"]
    assert closed[2] == pytest.approx(0.825 * 43000, abs=1000)  # above 32767
    assert max(result("hand", "pose", "open", "-c", config)["positions"]) < 1000


def test_the_service_arms_at_rest(config):
    assert result("run", "-c", config, "--duration", 4)["commands"] > 0
    assert result("hand", "stop", "-c", config)["homed"]
