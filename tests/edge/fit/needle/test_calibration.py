from dataclasses import replace

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.spikes import Spikes
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.scoring import score
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from kernels.whole import resample
from tests.edge.decode.needle.checks import assert_accurate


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


@pytest.mark.parametrize("lag_s", [-0.0053, 0.004])
def test_marks_may_sit_beside_the_peak(simulation, lag_s):
    truth = simulation.reference
    early = Spikes.of(truth.onset_s + lag_s * (truth.unit_id != 2), truth.unit_id)
    found = decompose(
        simulation.recording, calibrate(simulation.recording, stop_s=6, spikes=early)
    ).spikes
    result = score(found, truth)
    assert result.sensitivity > 97 and all(u.found_id == u.reference_id for u in result.units)
    assert max(abs(unit.lag_s) for unit in result.units) < 0.002


def test_a_unit_that_fires_only_outside_the_loudest_part_is_found():
    loud, other = (
        simulate_needle(pool.steady(s), Muscle(n, 0, 15), seed=n) for s, n in ((40, 5), (6, 1))
    )
    samples = np.vstack([loud.recording.samples, other.recording.samples])
    model = calibrate(replace(loud.recording, samples=samples))
    assert score(decompose(other.recording, model).spikes, other.reference).sensitivity > 95


def test_a_large_discharge_yields_no_second_one(simulation, model):
    unit = max(model.units, key=lambda unit: unit.amplitude_uv)
    samples = np.random.default_rng(0).normal(0, 7, (30000, 1)).astype(np.float32)
    for k, start in enumerate(range(500, 29000, 1000)):
        samples[start : start + len(unit.waveform_uv), 0] += (
            1.5 if k % 3 == 2 else 1
        ) * unit.waveform_uv
    found = decompose(replace(simulation.recording, samples=samples), model).spikes
    assert found.unit_id.tolist() == [unit.unit_id] * 29


@pytest.mark.parametrize("seed", [8, 9, 15, 27, 33])
def test_heavy_tailed_noise_has_no_units(simulation, seed):
    noise = 20 * np.random.default_rng(seed).standard_t(3, (100000 + 20000 * (seed % 3), 1))
    with pytest.raises(InputError, match="no motor unit"):
        calibrate(replace(simulation.recording, samples=noise.astype(np.float32)))
