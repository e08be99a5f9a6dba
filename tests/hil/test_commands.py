import json
import signal
import subprocess

import numpy as np
import pytest

from edge.base.prompts import in_turn
from edge.config.settings import load_config
from edge.decode.model_file import load_model
from edge.lab.doctor import validate
from edge.lab.rig.rig import Rig
from tests.edge.skin import skin
from tests.hil.conftest import COMMAND, Running, command
from tests.support import RECORDS, eventually, shared

pytestmark = pytest.mark.emulated


def undisturbed_demo(*flags):
    """A stall of this machine is a real fault, which rightly stops the hand: try again then."""
    for _ in range(4):
        done = command("demo", "--json", *flags)
        assert done.returncode == 0, done.stderr
        facts = json.loads(done.stdout)
        if not facts["faults"]:
            break
    assert facts["most_closed"] > 0.5 and facts["closed_at_end"] < 0.2 and facts["motors_stopped"]
    return facts


def test_a_real_recording_closes_the_hand():
    facts = undisturbed_demo("--recording", shared(RECORDS["R00108"]))
    assert facts["object"]["held_s"] > 3 and not facts["object"]["crushed"]
    assert facts["units"] == 8 and min(facts["sensitivity"], facts["predictivity"]) >= 96


@pytest.mark.parametrize(("grasp", "rotation", "ring"), [("lateral", 0, 0.4), ("pinch", 1, 0.15)])
@pytest.mark.long
def test_the_configured_grasp_is_the_one_that_closes(rig, exits, grasp, rotation, ring):
    rig.configure({"control": {"grasp": grasp}})
    service = Running(rig, exits)
    service.grasp()
    assert service.firmware.positions[0] / 21000 == pytest.approx(rotation, abs=0.15)
    assert (service.firmware.positions[4] / 43000 > 0.3) == (ring > 0.3)


def test_homing_and_its_abort(rig):
    firmware, port = rig.hand.firmware, ("--port", rig.hand.path)
    firmware.power_cycle()
    assert "not homed" in command("hand", "pose", "rest", *port).stderr
    firmware._homing_s = 600
    with subprocess.Popen([COMMAND, "hand", "home", *port]) as process:
        assert eventually(lambda: firmware.homing_since_s)
        process.send_signal(signal.SIGINT)
    assert firmware.homing_since_s is None and not firmware.homed and not any(firmware.modes)
    firmware._homing_s = 1
    assert command("hand", "home", *port).returncode == 0 and firmware.homed


@pytest.mark.long
def test_fitting_a_wearer_keeps_the_previous_model(rig, workdir):
    previous, prompts = (workdir / "model.npz").read_bytes(), []
    arguments = [COMMAND, "calibrate", "-c", rig.config_path, "--hold", "4"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr:
            prompts.append(line.split(":")[0])
            if line.startswith("Ramp"):
                rig.wearer.play(rig.contraction)
    assert process.returncode == 0 and prompts[:5] == ["Rest", "Ramp", "Hold", "Rest", "Done"]
    assert (
        (workdir / "model.previous.npz").read_bytes()
        == previous
        != (workdir / "model.npz").read_bytes()
    )
    assert len(load_model("model.npz").units) >= 4


def test_emulate_serves_ports_and_a_configuration(workdir):
    with subprocess.Popen([COMMAND, "emulate", "rig", "--json"], stdout=subprocess.PIPE) as process:
        try:
            config = json.loads(process.stdout.readline())["config"]
            assert command("record", "-c", config, "-o", "x.hea", "--duration", 0.5).returncode == 0
            assert command("hand", "stop", "-c", config).returncode == 0
            assert command("emulate", "rig").returncode == 2
        finally:
            process.terminate()
    assert process.returncode == 0 and not (workdir / "rig/hand").is_symlink()


def test_the_doctor_gives_a_remedy_for_each_failure_and_only_reads_the_hand(rig, workdir):
    root = workdir / "root"
    files = {
        f"sys/bus/usb-serial/devices/{rig.hand.path.resolve().name}/latency_timer": "16\n",
        "var/lib/nvpmodel/status": "pmode:0001 fmode:quiet",
        "etc/nvpmodel.conf": "< POWER_MODEL ID=0 NAME=15W >\n< POWER_MODEL ID=1 NAME=7W >",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True)
        (root / name).write_text(text)
    (workdir / "model.npz").unlink()
    rig.hand.firmware.power_cycle()
    rig.wearer.play(np.zeros((100, 1), np.int16), looping=True)
    found = {
        f.check: f
        for f in validate(load_config(rig.config_path), root)
        if f.status in ("failed", "warning")
    }
    assert set(found) == {"model", "signal", "hand latency timer", "hand", "power mode"}
    assert all(finding.remedy for finding in found.values()) and "7W" in found["power mode"].detail
    assert {frame[:2] for _, frame in rig.hand.frames} == {b"RD"}
    assert command("doctor", "-c", rig.config_path).returncode == 1


@pytest.mark.long
@pytest.mark.emulated
def test_a_fitting_that_finds_no_units_follows_the_amplitude_as_on_the_page(workdir, exits):
    recording = skin(in_turn(["close"], 2, 3, 5), [np.linspace(0.5, 1, 8)], 2000)
    rig = exits.enter_context(Rig(workdir, recording.between(5.5, 10), kind="sessantaquattro+"))
    rig.configure()
    arguments, said = [COMMAND, "calibrate", "-c", rig.config_path, "--hold", "4"], ""
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr:
            said += line
            if line.startswith("Hold"):
                rig.wearer.play(rig.contraction, looping=True)
            elif line.startswith("Rest"):
                rig.wearer.relax()
    assert process.returncode == 0 and "follows the amplitude" in said, said
    assert load_model("model.npz").kind == "amplitude"
