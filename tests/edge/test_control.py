from dataclasses import replace

import numpy as np
import pytest

from edge.control.fallback import Fallback
from edge.control.schemes import Latch, TwoSite
from edge.decomposition.offline import decompose
from edge.decomposition.scoring import score
from edge.formats.spikes import Spikes
from edge.simulation import pool
from edge.simulation.artefacts import disturb
from edge.simulation.needle import Muscle, simulate_needle
from tests.edge.test_pipeline import Bench

MUSCLE = Muscle(4, 1, 15)  # that of the `model` fixture, with seed 3


def hold(scheme, duration_s, *efforts):
    return [scheme.step(efforts, 0.01) for _ in range(round(100 * duration_s))][-1]


def test_a_latch_holds_without_effort_until_the_next_contraction():
    latch = Latch("pinch", 0.8)
    assert [hold(latch, 0.5, 0.3) > 0, hold(latch, 1, 0)] == [True, 0]
    assert (
        hold(latch, 1, 1) == hold(latch, 30, 0) == hold(latch, 0.1, 1) == hold(latch, 1, 0) == 0.8
    )
    assert hold(latch, 1, 1) == hold(latch, 1, 0) == 0
    assert hold(latch, 1, 1) == 0.8
    latch.reset()
    assert hold(latch, 0.01, 0) == 0


def test_two_sites_set_the_speed_and_a_co_contraction_picks_the_next_grasp():
    scheme = TwoSite("cylindrical", 1)
    assert hold(scheme, 0.5, 1, 0) == pytest.approx(0.3)
    assert hold(scheme, 1, 0.575, 0) == hold(scheme, 5, 0, 0) == pytest.approx(0.6)
    assert hold(scheme, 1, 1, 1) == pytest.approx(0.6)
    assert scheme.grasp == "cylindrical"  # it is holding something
    assert [hold(scheme, 0.1, 0, 0) > 0, hold(scheme, 2, 0, 1)] == [True, 0]
    for expected in ("lateral", "pinch", "cylindrical"):
        assert hold(scheme, 2, 1, 0.8) == hold(scheme, 0.3, 1, 0) == hold(scheme, 0.1, 0, 0) == 0
        assert scheme.grasp == expected


def test_the_fallback_passes_over_and_back_smoothly():
    fallback, trace = Fallback(0.1), []
    for drive, power, unexplained in ((1, 1, 0.1), (0.1, 2, 0.9), (1, 1, 0.1), (0, 0, 0)):
        trace += [fallback.blend(drive, power, unexplained, 0.01) - drive for _ in range(200)]
    assert [trace[k] for k in (199, 399, 599, 799)] == pytest.approx([0, 1.35, 0, 0], abs=0.01)
    assert np.abs(np.diff(trace[200:400])).max() < 0.08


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


def test_drifting_waveforms_stay_accurate(model):
    made = simulate_needle(
        pool.steady(60), replace(MUSCLE, amplitude_drift=0.3, stretch=0.2), seed=3
    )
    result = score(decompose(made.recording, model).spikes, made.reference)
    assert min(result.sensitivity, result.predictivity) >= 96


def test_unknown_units_are_reported_as_unexplained_and_not_taken_for_known_ones(simulation, model):
    strangers = simulate_needle(
        pool.steady(12), Muscle(2, 0, 0, smallest_sigma=25), seed=8
    ).recording
    mixed = replace(strangers, samples=simulation.recording.samples + strangers.samples)
    alone, crowded = (decompose(recording, model) for recording in (simulation.recording, mixed))
    result = score(Spikes.of(crowded.spikes.onset_s, crowded.spikes.unit_id), simulation.reference)
    assert min(result.sensitivity, result.predictivity) >= 88
    assert crowded.unexplained > alone.unexplained + 0.2
