"""An armband as the service's amplifier, and what the fingers then do."""

import numpy as np
import pytest

from edge.api import Prompt, calibrate, read_prompts, read_recording
from edge.lab.rig.objects import in_reach
from tests.edge.fit.test_amplitudes import PROMPTS, RATE_HZ, SHARED
from tests.edge.skin import skin
from tests.edge.stepped import Bench
from tests.support import shared


def worn(workdir, recording, model, control):
    run = Bench(workdir, recording, [model], {"control": {"mode": "functions", **control}})
    run.rig.wearer.play(run.rig.samples.round().astype(np.int16))
    return run


def test_a_real_persons_gestures_move_the_fingers_that_they_are_wired_to(workdir):
    fit, use = (
        read_recording(shared(f"data/real/shift/s0_{name}.hea"), unit="uV")
        for name in ("fit", "same")
    )
    model = calibrate(fit, prompts=read_prompts(shared("data/real/shift/s0_fit.tsv")))
    wiring = dict(zip(model.functions.names, ("index", "middle", "ring", "little"), strict=True))
    run, prompts = (
        worn(workdir, use, model, {"functions": wiring}),
        read_prompts(shared("data/real/shift/s0_same.tsv")),
    )
    for prompt in prompts:
        run.run(prompt.stop_s - 0.1 - run.now_s)
        closed = np.array(run.firmware.positions[2:]) / 43000 > 0.35
        assert closed.tolist() == [name == prompt.name for name in wiring], prompt
    assert all(run.firmware.modes) and not run.pipeline.misfit


@pytest.mark.parametrize("simultaneous", [False, True])
def test_the_key_lets_functions_run_at_once(workdir, simultaneous):
    model = calibrate(skin(PROMPTS, SHARED, RATE_HZ), prompts=PROMPTS, amplitudes=True)
    both = skin([Prompt(0, 1, "rest"), Prompt(1, 2, "both")], [SHARED.sum(axis=0) * 0.7], RATE_HZ)
    run = worn(workdir, both, model, {"simultaneous": simultaneous})
    run.run(2.8)
    assert (min(run.pipeline.reading.efforts) > 0.15) == simultaneous


def test_an_armband_that_slips_in_a_hold_is_named_and_drops_nothing(workdir, caplog):
    model = calibrate(skin(PROMPTS, SHARED, RATE_HZ), prompts=PROMPTS, amplitudes=True)
    use = skin(
        [Prompt(0, 1, "rest"), Prompt(1, 9, "close"), Prompt(10, 2, "rest")], SHARED[:1], RATE_HZ
    )
    use.samples[4000:] = np.roll(use.samples[4000:], 4, axis=1)
    run = worn(workdir, use, model, {"functions": ["close"]})
    run.firmware.thing = in_reach("rigid", "cylindrical", 0.25)
    run.run(3.5)
    for _ in range(60):
        run.run(0.1)
        assert run.firmware.holding
    assert "have moved" in run.pipeline.misfit and "have moved" in caplog.text
    run.run(2)
    assert not run.firmware.holding
