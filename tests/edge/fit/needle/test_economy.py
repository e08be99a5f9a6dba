"""What calibration and the learner leave undone."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from edge.fit.calibrate import calibrate
from edge.fit.needle.learning.learner import IDLE_STEPS, NeedleLearner
from edge.lab.simulation import pool
from edge.lab.simulation.wires import Electrode, simulate_wires


def updates_s(model, samples):
    learner, times_s = NeedleLearner(model, 10000), []
    update = learner._update
    learner._update = lambda: times_s.append(now_s) or update()
    for now_s in range(4, len(samples) // 10000 + 1, 4):
        learner.hear(samples[(now_s - 4) * 10000 : now_s * 10000])
        learner.revise()
    return times_s


def test_the_learner_waits_while_the_model_fits_and_starts_at_a_move():
    model = calibrate(simulate_wires(pool.steady(12), Electrode(1), seed=3).recording)
    still, moved = (
        simulate_wires(pool.steady(40), Electrode(1, move_mm=mm, move_at_s=12), seed=3, take=1)
        for mm in (0, 0.15)
    )
    assert IDLE_STEPS / 10 <= updates_s(model, still.recording.samples)[0] <= 36
    assert updates_s(model, moved.recording.samples)[0] == 16


@pytest.mark.long
def test_calibration_makes_no_copy_of_a_long_recording():
    short = simulate_wires(pool.steady(10), Electrode(4), seed=2).recording
    long = replace(short, samples=np.tile(short.samples, (40, 1)))
    calibrate(short)  # compiles
    tracemalloc.start()
    calibrate(long)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < long.samples.nbytes
