from dataclasses import replace

import numpy as np
import pytest

from edge.base.faults import Fault
from edge.lab.simulation import pool
from edge.lab.simulation.artefacts import disturb
from edge.lab.simulation.needle import Muscle, simulate_needle
from tests.edge.stepped import Bench

MUSCLE = Muscle(4, 1, 15)  # that of the `model` fixture, with seed 3
LIGHT = 0.15


def test_two_sites_move_the_hand(workdir, simulation, model):
    both = replace(simulation.recording, samples=np.tile(simulation.recording.samples, 2))
    run = Bench(
        workdir,
        both,
        [model, model],
        {"model": ["a.npz", "b.npz"], "control": {"mode": "two-site"}},
    )
    run.run(2)
    for quiet, duration_s, closed in ((1, 2.5, True), (None, 3, True), (0, 4, False)):
        counts = run.rig.contraction.copy()
        counts[:, quiet] = np.random.default_rng(0).integers(-9, 9, counts[:, quiet].shape)
        run.rig.wearer.play(counts)
        assert (run.run(duration_s)[-1] > 0.7) == closed and all(run.firmware.modes)


def test_a_signal_that_no_unit_explains_does_not_leave_the_hand_limp(
    workdir, simulation, model, caplog
):
    caplog.set_level("INFO", "edge")
    crowd, closures = (
        simulate_needle(pool.steady(8, 1), Muscle(0, 60, 200), seed=9).recording.samples,
        [],
    )
    for fallback in (False, True):
        run = Bench(workdir, simulation.recording, [model], {"control": {"fallback": fallback}})
        run.grasp()
        run.rig.wearer.play(run.rig.wearer.shape(1.2 * crowd / run.rig.uv_per_count))
        closures.append(run.run(6)[-200:].min())
        assert ("follows its amplitude" in caplog.text) == fallback
    assert closures[1] > max(0.6, closures[0] + 0.1)
    run.grasp()
    assert "follows the motor units again" in caplog.text


def test_artefacts_at_rest_move_nothing_and_a_contraction_acts_at_once(workdir, simulation, model):
    run, step = (
        Bench(workdir, simulation.recording, [model]),
        [(0, 0), (40, 0), (40.1, 0.6), (42, 0.6)],
    )
    made = simulate_needle(step, MUSCLE, seed=3)
    run.run(3)
    run.rig.wearer.play(
        run.rig.wearer.shape(disturb(made.recording).samples / run.rig.uv_per_count)
    )
    moved_s = np.argmax(run.run(42) > 0.1501) / 100 - 0.02  # it starts playing 20 ms late
    assert 0 < moved_s - made.reference.onset_s[0] <= 0.15


@pytest.mark.parametrize("chatter_hz", [21, 22.7, 27.3])
def test_a_chattering_contact_stops_the_motors_and_is_named(workdir, simulation, model, chatter_hz):
    both = replace(simulation.recording, samples=np.tile(simulation.recording.samples, 2))
    changes = {"model": ["a.npz", "b.npz"], "control": {"mode": "two-site"}}
    run, closing = (
        Bench(workdir, both, [model, model], changes),
        simulation.recording.samples[-50000:],
    )
    run.run(2)
    signal_uv = np.random.default_rng(0).normal(0, 4, (len(closing), 2))
    signal_uv[:5000, 0] = closing[:5000, 0]
    signal_uv[5000:, 0] += 600 * np.sign(np.sin(2 * np.pi * chatter_hz * np.arange(45000) / 10000))
    run.rig.wearer.play(run.rig.wearer.shape(signal_uv / run.rig.uv_per_count))
    closures = run.run(4)
    assert closures[0] < closures[50] and closures[-1] == closures[80] < 0.5
    run.assert_stopped(Fault.JUMPING)
    run.rig.wearer.relax()
    run.run(2)
    assert all(run.firmware.modes)


def test_a_light_hold_on_nothing_is_not_learned_as_rest(workdir, simulation, model, caplog):
    caplog.set_level("INFO", "edge")
    run = Bench(workdir, simulation.recording, [model])
    opened = run.run(2)[-1]
    light = simulate_needle(pool.steady(12, LIGHT), MUSCLE, seed=3).recording.samples
    run.rig.wearer.play(run.rig.wearer.shape(light / run.rig.uv_per_count))
    assert run.run(11)[150:].min() > opened + 0.01 and run.loop.closure < 0.15
    assert "rest level" not in caplog.text
