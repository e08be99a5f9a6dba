"""What a lab's own equipment and a worn electrode add, through the real loops."""

from dataclasses import replace

import numpy as np
import pytest

from edge.base.faults import Fault
from edge.lab.rig.objects import in_reach
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from tests.edge.stepped import Bench
from tests.kernels.test_loudness import BRUSHES, whine
from tests.kernels.test_pulses import pulses_uv

MUSCLE = Muscle(4, 1, 15)  # that of the `model` fixture, with seed 3


def take(level, duration_s, muscle=MUSCLE):
    return simulate_needle(pool.steady(duration_s, level), muscle, seed=3).recording.samples


def play(run, *parts_uv):
    run.rig.wearer.play(run.rig.wearer.shape(np.vstack(parts_uv) / run.rig.uv_per_count))


@pytest.mark.parametrize(("hz", "size_uv"), [(20, 400), (43, 1000), (80, 600)])
def test_the_hand_follows_the_wearer_between_a_stimulators_pulses(bench, hz, size_uv):
    def closures(added_uv):
        run = bench()
        run.run(1)
        play(run, np.vstack([take(0, 1), take(0.45, 3), take(0, 1)]) + added_uv[:, None])
        trace = [(run.run(0.01), run.loop.closure)[1] for _ in range(490)]
        assert all(run.firmware.modes)
        return np.array(trace)

    plain, stimulated = (closures(pulses_uv(hz, uv, duration_s=5)) for uv in (0, size_uv))
    assert not stimulated[:100].any() and not stimulated[430:].any() and plain[200] > 0.3
    assert stimulated[150:400] == pytest.approx(plain[150:400], abs=0.15)


def test_nor_do_they_open_a_latch(bench):
    run = bench({"control": {"mode": "latch"}})
    run.pick_up()
    play(run, take(0, 2) + pulses_uv(60, 1000)[:, None])
    run.run(2)
    assert run.firmware.holding and all(run.firmware.modes)


@pytest.mark.parametrize(
    "added_uv", [whine(730), 50 * BRUSHES / BRUSHES.std()], ids=["whine", "brush"]
)
@pytest.mark.parametrize("level", [0, 0.5])
def test_a_motors_noise_stops_the_hand_and_is_named(bench, added_uv, level):
    run = bench()
    run.run(1)
    play(run, take(level, 2), np.vstack([take(level, 0.5), take(0, 0.5)]) + added_uv[:, None])
    closures = run.run(2.9)
    run.assert_stopped(Fault.NOISE)
    assert np.ptp(closures[200:]) < (0.03 if level else 1e-9)


def test_a_contact_that_goes_quiet_is_left_out_and_the_hold_goes_on(
    workdir, wires, wires_model, caplog
):
    run, signal_uv = Bench(workdir, wires.recording, [wires_model]), wires.recording.samples.copy()
    loudest = signal_uv.std(axis=0).argmax()
    signal_uv[25000:50000, loudest] = np.random.default_rng(0).normal(0, 8, 25000)
    run.run(1)
    play(run, signal_uv)
    closures = run.run(4.9)
    assert closures[250:] == pytest.approx(closures[245], abs=0.08) and closures[245] > 0.6
    assert list(run.pipeline.decoder.left_out) == [(0, loudest)] and "deaf" in caplog.text
    run.run(1)
    assert not run.pipeline.decoder.left_out


@pytest.mark.parametrize("moved", [0.2, 0.4])
def test_a_wire_that_moves_in_a_hold_neither_drops_nor_squeezes(bench, moved):
    run = bench({"learn": False})
    run.run(1)
    run.firmware.thing = in_reach("rigid", "cylindrical", 0.3)
    after = take(0.4, 8, replace(MUSCLE, moved=moved))[30000:]
    play(run, take(0.4, 8)[:30000], after, take(0, 2))
    run.run(3)
    held, closures = run.loop.closure, []
    for _ in range(490):
        run.run(0.01)
        closures.append(run.loop.closure)
        assert run.firmware.holding
    assert closures == pytest.approx([held] * 490, abs=0.15)
    run.run(1)
    assert not run.firmware.holding
