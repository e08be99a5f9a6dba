"""Objects in the hand, on a simulated clock, where durations can be asserted."""

from dataclasses import replace

import numpy as np
import pytest

from edge.base.faults import Fault
from edge.control.safety import State
from firmware_bridge.objects import thing
from tests.edge.stepped import Bench
from tests.support import POOLED_MODES, blind, units_firing


@pytest.fixture
def wearing(workdir):
    recording, model = blind("R00108")

    def make(mode="proportional", **changes):
        n = 2 if mode == "two-site" else 1
        part = recording.between(0, 6)  # where all eight units fire
        settings = {"model": ["a.npz", "b.npz"][:n], "control": {"mode": mode}, **changes}
        return Bench(
            workdir, replace(part, samples=np.tile(part.samples, n)), [model] * n, settings
        )

    return make


def command_opening(run, mode):
    run.rig.wearer.relax() if mode == "proportional" else run.contract(site=mode == "two-site")


@pytest.mark.parametrize("mode", POOLED_MODES)
@pytest.mark.parametrize("material", ["rigid", "soft"])
def test_opening_starts_within_150_ms(wearing, mode, material):
    run = wearing(mode)
    run.pick_up(material)
    held = run.run(0.01)[-1]
    command_opening(run, mode)
    run.run(0.02)  # a contraction starts playing this much later
    assert run.run(0.15)[-1] < held - 0.002
    run.run(1)
    assert not any(run.firmware.forces) and run.loop.safety.state is State.ARMED


@pytest.mark.parametrize("blocked", range(1, 6))
def test_each_joint_finds_its_own_contact(wearing, blocked):
    run = wearing()
    run.run(2)
    run.firmware.thing = thing("rigid", tuple(0.23 if m == blocked else None for m in range(6)))
    run.contract()
    run.run(4)
    free = [m for m in range(2, 6) if m != blocked]
    assert min(run.firmware.positions[m] for m in free) > 0.65 * 43000
    assert run.firmware.positions[1] > 0.22 * 19000 and all(run.firmware.modes)


def test_a_long_hold_falls_to_the_safe_current_and_a_rest_restores_the_budget(wearing):
    run = wearing("latch", hand={"hold_current_ma": 30, "full_grip_s": 5})
    for _ in range(2):
        run.pick_up(closure=0.1)
        assert run.limits_ma[2] > 65
        trace = [(run.run(0.1), run.limits_ma[2])[1] for _ in range(200)]
        assert trace[-1] == 30 and np.diff(trace).min() >= -3 and run.firmware.holding
        run.contract()
        run.run(0.5)
        run.rig.wearer.relax()
        run.run(28)


def test_a_budget_is_not_refilled_by_a_fault(wearing):
    run = wearing("latch")
    run.pick_up(closure=0.1)
    run.run(20)
    run.amplifier.silent = True
    run.run(0.15)
    run.amplifier.silent = False
    run.run(8)
    assert run.limits_ma[2] == 35 and run.firmware.holding


def test_fingers_that_cannot_open_stop_the_motors_after_blocked_ms(wearing):
    run = wearing(safety={"blocked_ms": 300})
    run.grasp()
    run.firmware.motors[3].jam = run.firmware.motors[5].jam = 43000
    run.rig.wearer.relax()
    run.run(0.3)
    assert all(run.firmware.modes)
    run.run(0.4)
    run.assert_stopped(Fault.BLOCKED)
    assert "(middle, little)" in run.loop.safety.reason and np.ptp(run.run(5)) == 0


@pytest.mark.parametrize("mode", POOLED_MODES)
@pytest.mark.parametrize("trouble", ["dropout", "long silence", "restart"])
def test_the_hand_resumes_with_the_same_posture_and_force(wearing, mode, trouble):
    run = wearing(mode)
    run.pick_up("soft")
    run.amplifier.silent = True
    run.run(0.1)
    run.assert_stopped(Fault.SILENCE)
    positions, forces = run.firmware.positions, run.firmware.forces
    run.rig.wearer.relax()
    run.run(3 if trouble == "long silence" else 0.05)
    run.amplifier.silent = False
    if trouble == "restart":
        run.start()
    for _ in range(150):
        run.run(0.01)
        assert run.firmware.positions == pytest.approx(positions, abs=100)
    assert all(run.firmware.modes) and run.firmware.forces == pytest.approx(forces, abs=0.03)
    run.contract(site=mode == "two-site")
    run.run(0.8)
    run.rig.wearer.relax()
    run.run(1)
    assert not any(run.firmware.forces)


@pytest.mark.parametrize(("silent_s", "resumes"), [(0.15, True), (1.5, True), (3, False)])
def test_a_contraction_carries_on_only_through_a_brief_fault(wearing, silent_s, resumes):
    run = wearing()
    run.pick_up()
    run.amplifier.silent = True
    run.run(silent_s)
    run.amplifier.silent = False
    run.run(1)
    assert all(run.firmware.modes) == resumes and run.firmware.holding


def test_a_contraction_that_began_during_a_fault_does_not_arm(wearing):
    run = wearing()
    run.run(2)
    run.amplifier.silent = True
    run.contract()
    run.run(0.3)
    run.amplifier.silent = False
    assert np.ptp(run.run(3)) == 0 and "keep firing; relax" in run.loop.safety.reason


@pytest.mark.parametrize("start", [0, 10000, 25000])
def test_restless_units_keep_the_hand_unarmed_until_they_count_as_rest(wearing, start):
    run = wearing()
    signal_uv = units_firing(blind("R00108")[1].units[:2], 13)
    signal_uv += np.random.default_rng(0).normal(0, 5, len(signal_uv))
    counts = np.roll(signal_uv, -start)[:, None] / run.rig.uv_per_count
    run.rig.wearer.play(counts.astype(np.int16), looping=True)
    run.run(0.1)
    run.start()
    run.run(2.5)
    assert run.loop.safety.state is State.WAITING and "keep firing" in run.loop.safety.reason
    run.run(3)
    assert run.loop.safety.state is State.ARMED and np.ptp(run.run(3)) == 0


def test_a_restart_finds_the_grasp_that_two_sites_had_chosen(wearing):
    run = wearing("two-site")
    run.loop.scheme.grasp = "lateral"
    run.pick_up()
    run.start()
    run.run(1)
    run.contract()
    assert run.run(2).min() > 0.4 and run.firmware.holding and run.loop.scheme.grasp == "lateral"


def test_no_old_target_ever_gets_the_opening_current(wearing):
    run = wearing()
    handle, worst = run.firmware.handle, []

    def watched(frame, now_s):
        reply = handle(frame, now_s)
        index = run.firmware.motors[2]
        worst.append(index.registers[2] if index.registers[1] > index.position + 150 else 0)
        return reply

    run.firmware.handle = watched
    run.pick_up("fragile", 0.6)
    run.rig.wearer.relax()
    run.run(1)
    assert 200 < max(worst) < 520 and not run.firmware.crushed
