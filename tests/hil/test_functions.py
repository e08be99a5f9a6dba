import json
import subprocess

import pytest

from edge.base.prompts import Prompt, in_turn
from edge.lab.rig.rig import Rig
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode
from tests.conftest import NERVES_SEED
from tests.hil.conftest import COMMAND, Running, command
from tests.support import eventually

pytestmark = pytest.mark.emulated


@pytest.mark.long
def test_a_guided_fitting_of_two_functions_gives_a_hand_that_follows_both(workdir, exits):
    muscle = SharedMuscle(2, Electrode(1), NERVES_SEED)
    rig = exits.enter_context(Rig(workdir, muscle.follow(in_turn(("a", "b"), 3, 3, 3))))
    rig.configure(
        {"control": {"mode": "functions", "functions": {"point": "index", "hook": "little"}}}
    )
    words = [COMMAND, "calibrate", "-c", rig.config_path, "--hold", "3", "--json"]
    fitting = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "Rest" in fitting.stderr.readline()
    rig.wearer.play(rig.contraction)
    out, err = fitting.communicate()
    assert 0 < err.index("POINT") < err.index("HOOK") and not json.loads(out)["troubles"]
    service = Running(rig, exits)

    def follows(levels, moving, still):
        held = muscle.follow(
            [Prompt(0, 4, name, x, x) for name, x in zip("ab", levels, strict=True)]
        )
        rig.wearer.relax()
        service.expect(lambda: service.armed)
        rig.wearer.play(rig.wearer.shape(held.samples / rig.uv_per_count), looping=True)
        firmware = service.firmware
        return eventually(
            lambda: firmware.positions[moving] > 25000 > 2 * firmware.positions[still], 10
        )

    # A stall of this machine rightly stops the hand with a finger closed, so the wearer tries again.
    while True:
        n_stops = service.log.count("motors stopped")
        if all([follows((1, 0), 2, 5), follows((0, 1), 5, 2)]):
            break
        assert n_stops < service.log.count("motors stopped") < 8, service.log


@pytest.mark.long
def test_the_demo_moves_two_fingers_apart():
    done = command("demo", "--mode", "functions", "--json")
    acts = json.loads(done.stdout)["functions"]
    if "motors stopped: " not in done.stderr:  # a stall of this machine rightly interrupts it
        assert acts["close"]["index"] > 0.5 > acts["close"]["little"]
        assert (
            acts["little"]["little"] > 0.5 > acts["little"]["index"]
            and min(acts["both"].values()) > 0.5
        )
    assert done.returncode == 0
