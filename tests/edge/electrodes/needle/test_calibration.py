from dataclasses import replace

import numpy as np
import pytest

from edge.decomposition.calibrate import calibrate
from edge.decomposition.offline import decompose
from edge.formats.spikes import Spikes
from edge.simulation import pool
from edge.simulation.needle import Muscle, simulate_needle
from kernels.frontend import resample
from tests.edge.electrodes.needle.checks import assert_accurate


@pytest.mark.parametrize("rate_hz", [4000, 10000, 42661.5])
def test_one_unit_at_any_rate(rate_hz):
    made = simulate_needle(pool.steady(8), Muscle(1, 0, 0), seed=3, rate_hz=40000)
    recording = replace(
        made.recording, samples=resample(made.recording.samples, 40000, rate_hz), rate_hz=rate_hz
    )
    model = calibrate(recording, stop_s=4)
    assert len(model.units) == 1
    assert_accurate(decompose(recording, model).spikes, made.reference, 98)


def test_calibration_finds_the_effort_between_rests():
    steady, cycles = (
        simulate_needle(e, Muscle(4, 1, 15), seed=3) for e in (pool.steady(8), pool.grasps(16))
    )
    model = calibrate(cycles.recording)
    found = decompose(steady.recording, model).spikes
    assert model.drive_hz == pytest.approx(
        np.isin(found.unit_id, model.driving_ids).sum() / 8, rel=0.1
    )
    assert_accurate(found, steady.reference, 93)


def test_known_discharges_keep_their_numbers_whatever_point_they_mark(simulation):
    reference = simulation.reference.between(2, 8)
    marked = Spikes.of(reference.onset_s + 0.0015, reference.unit_id * 10)
    model = calibrate(simulation.recording, start_s=2, stop_s=8, spikes=marked)
    result = assert_accurate(decompose(simulation.recording, model).spikes, simulation.reference)
    assert [unit.found_id for unit in result.units] == [10, 20, 30, 40] and not result.extra_units
