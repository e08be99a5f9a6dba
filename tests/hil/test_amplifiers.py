"""A box that the configuration does not describe, and a wearable on a bad network."""

import time

import numpy as np
import pytest

from edge.base.prompts import in_turn
from edge.decode.model_file import load_model, save_model
from edge.fit.calibrate import calibrate
from edge.lab.rig.rig import Rig
from tests.edge.skin import skin
from tests.hil.conftest import Running, command

pytestmark = pytest.mark.emulated

UNSAID = dict.fromkeys(("rate_hz", "bits", "channels", "microvolts_per_count"))


@pytest.mark.long
def test_a_box_that_is_only_named_is_recorded_and_worn_and_another_is_refused(
    workdir, simulation, exits
):
    rig = exits.enter_context(Rig(workdir, simulation.recording))
    playback = rig.amplifier.playback
    playback.source = lambda first, n: np.tile(rig.wearer(first, n), 2)
    config = rig.configure({"amplifier": UNSAID}) and rig.config_path
    assert "set amplifier.microvolts_per_count" in command("run", "-c", config).stderr
    rig.wearer.play(rig.contraction, looping=True)
    done = command("record", "-c", config, "-o", "own.hea", "--duration", 4)
    assert "2 channels of 14 bits at 10000 Hz" in done.stderr
    assert command("calibrate", "own.hea", "--channel", 0, "-o", "model.npz").returncode == 0
    assert load_model("model.npz").counts_of == "NRNSBPRO"
    rig.amplifier.unplug()
    service = Running(rig, exits, "--wait")
    rig.amplifier.plug()
    service.expect(lambda: "starts afresh" in service.log)  # it had guessed one channel
    service.grasp()
    rig.amplifier.unplug()
    rig.amplifier.kind = "HUMANSB"
    rig.amplifier.plug()
    assert service.process.wait(60) == 2 and "counts of a HUMANSB" in service.log
    assert not any(service.firmware.modes) and service.closure > 0.45


def test_a_wearable_stall_moves_nothing_and_an_amplifier_that_returns_is_let_in(workdir, exits):
    prompts = in_turn(["close"], 2, 3, 5)
    recording = skin(prompts, [np.linspace(0.5, 1, 8)], 2000)
    save_model(calibrate(recording, prompts=prompts, amplitudes=True), "model.npz")
    rig = exits.enter_context(Rig(workdir, recording.between(5.5, 10), kind="sessantaquattro+"))
    rig.configure()
    service, amplifier = Running(rig, exits), rig.amplifier
    service.opens_at_rest()
    amplifier.stalled, amplifier.catch_up = True, 1.3
    service.stops("sends nothing")
    rig.wearer.play(rig.contraction[:1200])
    time.sleep(0.8)
    amplifier.stalled, most = False, 0
    service.expect(lambda: service.armed)
    for _ in range(100):
        most, _ = max(most, service.closure), time.sleep(0.01)
    assert most < 0.18 and "sample rate" not in service.log  # the backlog never got in
    service.grasp()
    amplifier.unplug()
    service.stops("amplifier is not connected")
    amplifier.plug()
    service.recovers()
