"""The mode `functions`, with the real loops and firmware on a simulated clock."""

from dataclasses import replace

import numpy as np
import pytest

from edge.api import Prompt, calibrate, save_model
from edge.base.prompts import in_turn
from edge.control.motion import fractions
from edge.lab.rig.objects import in_reach
from edge.lab.rig.rig import Rig, to_toml
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode
from firmware_bridge.objects import thing
from tests.conftest import NERVES_SEED
from tests.edge.skin import skin
from tests.edge.stepped import Bench


class TwoNerves(Bench):
    def __init__(self, folder, nerves, first, second):
        control = {"mode": "functions", "functions": {"close": first, "open": second}}
        super().__init__(folder, nerves[1], [nerves[2]], {"control": control, "learn": False})
        self._muscle = SharedMuscle(2, Electrode(1), NERVES_SEED, take=1)
        self.run(3)

    def exert(self, first, second, duration_s):
        """Returns the pose at the end."""
        made = self._muscle.follow(
            [Prompt(0, 8, name, x, x) for name, x in (("a", first), ("b", second))]
        )
        self.rig.wearer.play(self.rig.wearer.shape(made.samples / self.rig.uv_per_count))
        self.run(duration_s)
        return np.array(fractions(self.firmware.positions))


def test_two_fingers_move_alone_and_together(workdir, nerves):
    run = TwoNerves(workdir, nerves, "index", "ring")
    for levels in ((1, 0), (0, 1), (1, 1), (0, 0)):
        pose = run.exert(*levels, 2.5)
        assert pose[2:] == pytest.approx(
            [0.15 + 0.6 * levels[0], 0.15, 0.15 + 0.6 * levels[1], 0.2], abs=0.13
        )


def test_the_thumb_swings_only_in_an_open_hand_and_stays_while_it_holds(workdir, nerves):
    run = TwoNerves(workdir, nerves, "close", "thumb")
    swung = run.exert(0, 1, 2.5)[0]
    assert swung < 0.4 and run.exert(0, 0, 2.5)[0] > 0.95
    run.firmware.thing = in_reach("rigid", "cylindrical", 0.4)
    held = run.exert(1, 0, 2.5)[0]  # crosstalk may swing it a little before the hand has closed
    assert held > 0.75 and run.firmware.holding
    assert run.exert(1, 1, 2)[0] == pytest.approx(held, abs=0.01) and run.firmware.holding


@pytest.mark.parametrize(
    ("action", "grasps"), [("grasp", ["lateral", "pinch"]), ("pinch", ["pinch", "pinch"])]
)
def test_a_function_chooses_the_grasp_once_for_each_contraction_and_never_on_an_object(
    workdir, nerves, action, grasps
):
    run = TwoNerves(workdir, nerves, "close", action)
    for grasp in grasps:
        run.exert(0, 1, 1.5)
        run.exert(0, 0, 2.5)
        assert run.loop.scheme.grasp == grasp
    run.firmware.thing = in_reach("rigid", "pinch", 0.4)
    run.exert(1, 0, 2.5)
    run.exert(1, 1, 1)
    assert run.loop.scheme.grasp == "pinch" and run.firmware.holding


@pytest.mark.parametrize("trouble", ["silence", "restart"])
def test_a_single_finger_keeps_its_hold_through_a_fault(workdir, nerves, trouble):
    run = TwoNerves(workdir, nerves, "close", "ring")
    run.firmware.thing = thing("rigid", (None, None, None, None, 0.4, None))
    before, force = run.exert(0, 1, 2.5), run.firmware.forces[4]
    run.amplifier.silent = True
    run.exert(0, 0, 0.5)
    run.amplifier.silent = False
    if trouble == "restart":
        run.start()
    assert run.exert(0, 0, 3) == pytest.approx(before, abs=0.01) and all(run.firmware.modes)
    assert run.firmware.forces[4] == pytest.approx(force, abs=0.1) and force > 0.4
    run.exert(0, 1, 1)
    assert run.exert(0, 0, 1.5)[4] < 0.17


@pytest.mark.parametrize("rate_hz", [200, 2000, 10000])
def test_one_channel_on_the_skin_works_the_hand_and_says_how(workdir, rate_hz):
    prompts = in_turn(["close"], 3, 3, 5)
    model = calibrate(skin(prompts, [[1]], rate_hz), prompts=prompts)
    run = Bench(workdir, skin([Prompt(0, 6, "close")], [[1]], rate_hz, 1).between(1), [model])
    run.rig.wearer._rest[:] = np.random.default_rng(0).normal(
        0, 4 / run.rig.uv_per_count, run.rig.wearer._rest.shape
    )
    run.grasp()
    run.rig.wearer.relax()
    assert run.run(3)[-1] < 0.17 and "no motor units" in run.pipeline.notice
    if rate_hz > 200:
        noise = np.random.default_rng(1).normal(0, 150 / run.rig.uv_per_count, (3 * rate_hz, 1))
        run.rig.wearer.play(noise.clip(-8000, 8000).astype(np.int16))
        assert run.run(2.5).max() < 0.2 and "noise" in run.loop.safety.reason


@pytest.mark.parametrize(
    ("names", "control", "cause"),
    [
        (None, {}, "has no functions"),
        (("fist", "wave"), {}, "lack actions"),
        (("fist", "wave"), {"functions": ["close"]}, "and not close"),
        (("close", "open"), {"functions": ["open"]}, "add close"),
        (("close", "open"), {"functions": ["close", "close"]}, "each once"),
        (("close", "open"), {"functions": {"close": "wrist"}}, "one of close, open"),
    ],
)
def test_functions_that_cannot_be_wired_are_refused(
    refused, workdir, nerves, names, control, cause
):
    if names:
        save_model(
            replace(nerves[2], functions=replace(nerves[2].functions, names=names)), "model.npz"
        )
    settings = Rig(workdir, nerves[1]).settings() | {"control": {"mode": "functions", **control}}
    (workdir / "c.toml").write_text(to_toml(settings))
    assert cause in refused("run", "-c", "c.toml")
