"""Settings that change while the hand moves or holds, on a simulated clock."""

from dataclasses import replace

import numpy as np
import pytest

from edge.base.faults import Fault
from tests.edge.stepped import Bench


@pytest.fixture
def wearing(workdir, simulation, model):
    return lambda homed=True, **control: Bench(
        workdir, simulation.recording, [model], {"control": control}, homed
    )


def tune(run, hand=None, **control):
    config, pipeline = run.loop.wanted
    control, hand = replace(config.control, **control), replace(config.hand, **hand or {})
    run.loop.wanted = (replace(config, control=control, hand=hand), pipeline)


@pytest.mark.parametrize("mode", ["proportional", "latch"])
@pytest.mark.parametrize(
    "change",
    [{"gain": 0.1}, {"gain": 3}, {"rest_threshold": 0.45}, {"grasp": "pinch"}, {"mode": None}],
    ids=str,
)
def test_no_change_drops_the_object_or_stops_the_motors(wearing, mode, change):
    run = wearing(mode=mode)
    run.pick_up()
    other = {"mode": "latch" if mode == "proportional" else "proportional"}
    tune(run, **(other if "mode" in change else change))
    for _ in range(200):
        run.tick()
        assert run.firmware.holding and all(run.firmware.modes)
    assert run.loop.scheme.grasp == "cylindrical"


def test_more_gain_fades_in(wearing):
    run = wearing(gain=0.25)
    run.run(2)
    run.contract()
    run.run(2)
    closures = [run.loop.closure]
    tune(run, gain=0.9)
    closures += [(run.tick(), run.loop.closure)[1] for _ in range(150)]
    assert closures[0] < 0.35 and closures[-1] > 0.7 and np.abs(np.diff(closures)).max() < 0.08


def test_one_efforts_gain_and_the_rest_threshold(wearing):
    def closure(**control):
        run = wearing(**control)
        run.run(1)
        run.contract()
        return np.mean([(run.tick(), run.loop.closure)[1] for _ in range(300)][100:])

    assert closure(gains={"effort": 0.5}) == pytest.approx(closure() / 2, abs=0.01)
    tuned = wearing(rest_threshold=0.4).loop.tuned
    assert [(tuned.hear([e], 0.01), tuned.resting)[1] for e in (0.39, 0.41)] == [True, False]


def test_a_new_grasp_waits_for_the_open_hand(wearing):
    run = wearing()
    run.pick_up()
    tune(run, grasp="lateral")
    run.run(1)
    assert run.loop.scheme.grasp == "cylindrical" and run.loop.tuned.next_grasp == "lateral"
    run.rig.wearer.relax()
    run.run(4)
    assert run.loop.scheme.grasp == "lateral" and run.firmware.positions[0] < 1000


def test_a_lower_grip_limit_applies_to_what_is_held(wearing):
    run = wearing(mode="latch")
    run.pick_up(closure=0.1)
    assert run.limits_ma[2] > 50
    tune(run, {"current_limit_ma": 30})
    run.run(0.02)
    assert max(run.limits_ma) == 30 and run.firmware.holding


def test_the_stop_button_stops_in_one_tick_and_ends_a_homing(wearing):
    run = wearing()
    run.grasp()
    run.loop.holds = {Fault.STOPPED: ""}
    run.tick()
    run.assert_stopped(Fault.STOPPED)
    run = wearing(homed=False)
    run.run(0.3)
    run.session.ask_to_home()
    run.run(0.5)
    assert run.firmware.homing_since_s is not None
    run.loop.holds = {Fault.STOPPED: ""}
    run.tick()
    run.loop.holds = {}
    assert (
        run.firmware.homing_since_s is None and np.ptp(run.run(3)) == 0 and not run.firmware.homed
    )
