"""An armband as the amplifier of the real service."""

import json
import subprocess
import time

import numpy as np
import pytest

from edge.api import Prompt, calibrate, load_model, read_prompts, read_recording, save_model
from edge.base.prompts import in_turn
from edge.lab.rig.rig import Rig
from tests.edge.fit.test_amplitudes import PROMPTS, SHARED
from tests.edge.skin import skin
from tests.hil.conftest import COMMAND, Running
from tests.hil.test_routes import start
from tests.support import eventually, shared

pytestmark = [pytest.mark.emulated, pytest.mark.long]

RATE_HZ = 2048
BRIEF = [one for one in in_turn(("close", "open"), 2, 0, 3) if one.duration_s]


def test_a_real_persons_gestures_each_move_their_own_finger(tmp_path, exits):
    fit, use = (shared(f"data/real/shift/s2_{name}.hea") for name in ("fit", "same"))
    model = calibrate(read_recording(fit, unit="uV"), prompts=read_prompts(fit.with_suffix(".tsv")))
    save_model(model, tmp_path / "model.npz")
    rig = exits.enter_context(Rig(tmp_path, read_recording(use, unit="uV")))
    wiring = dict(zip(model.functions.names, ("index", "middle", "ring", "little"), strict=True))
    rig.configure({"control": {"mode": "functions", "functions": wiring}})
    service = Running(rig, exits)
    service.expect(lambda: "ready" in service.log)
    rig.wearer.play(rig.samples.round().astype(np.int16))
    began_s = time.monotonic()
    for prompt in read_prompts(use.with_suffix(".tsv")):
        time.sleep(max(began_s + prompt.stop_s - 0.2 - time.monotonic(), 0))
        closed = [at > 15000 for at in service.firmware.positions[2:]]
        assert closed == [name == prompt.name for name in wiring], (prompt, service.log)


def test_a_moved_armband_is_refitted_from_the_page_and_from_the_command(tmp_path, exits):
    def wear(prompts, turned, **options):
        made = skin(
            prompts,
            np.roll(SHARED, turned, axis=1)[: len({p.name for p in prompts} - {"rest"})],
            RATE_HZ,
        )
        rig.wearer.play((made.samples / rig.uv_per_count).round().astype(np.int16), **options)

    recording = skin(PROMPTS, SHARED, RATE_HZ)
    save_model(calibrate(recording, prompts=PROMPTS, amplitudes=True), tmp_path / "model.npz")
    rig = exits.enter_context(Rig(tmp_path, recording))
    rig.configure({"control": {"mode": "functions"}})
    service, client = start(rig, exits)
    closing = [Prompt(0, 1.5, "rest"), Prompt(1.5, 6, "close")]
    wear(closing, 3, looping=True)
    assert eventually(lambda: "have moved" in client("/state")["notice"])
    assert (
        client("/live")["refittable"]
        and client.send("/fit", {"functions": ["index"], "refit": True})[0] == 400
    )
    ticket = client("/fit", {"functions": ["close", "open"], "refit": True})
    wear(BRIEF, 3)
    assert eventually(
        lambda: [time.sleep(0.2), client("/alive", ticket)] and client.phase == "trial"
    )
    assert [row[0] for row in client("/task")["confusion"]["rows"]] == ["rest", "close", "open"]
    client("/keep", ticket)
    wear(closing, 3, looping=True)
    service.expect(lambda: service.closure > 0.6)
    assert "have moved" not in client("/state")["notice"]
    service.process.terminate()
    assert service.process.wait(30) == 0

    words = [COMMAND, "calibrate", "-c", rig.config_path, "--refit", "--json"]
    fitting = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "Rest" in fitting.stderr.readline()
    wear(BRIEF, 5)
    out, err = fitting.communicate()
    assert "CLOSE" in err and not json.loads(out)["troubles"]
    assert load_model(tmp_path / "model.npz").functions.usual[:, 0].argmax() % 8 == 5
