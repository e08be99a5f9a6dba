"""A trusted unit's train is estimated to be 90% right, in a model and in a decomposition alike."""

from dataclasses import replace

import numpy as np
import pytest

from edge.api import InputError, calibrate, read_recording, score
from edge.fit.offline import decompose
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from tests.support import RECORDS, shared


def trusted(model):
    return {unit.unit_id for unit in model.units if unit.trusted}


@pytest.fixture(scope="module")
def biceps():
    recording = read_recording(shared(RECORDS["R00108"]))
    return recording, calibrate(recording)


def test_calibrate_and_decompose_agree_on_a_real_record(biceps):
    recording, model = biceps
    assert len(trusted(model)) == 8
    assert trusted(decompose(recording, model).described) == trusted(model)


def test_a_model_of_another_muscle_earns_no_trust(biceps, caplog):
    result = decompose(read_recording(shared(RECORDS["sim4"])), biceps[1])
    assert not trusted(result.described) and "calibrate on this recording" in caplog.text


def test_no_evidence_is_no_trust(simulation, model, caplog):
    result = decompose(simulation.recording.between(0, 0.8), model)
    assert trusted(model) and not trusted(result.described)
    assert set(result.confidence.values()) == {0} and "none is trusted" in caplog.text


def test_a_clear_unit_with_a_loose_rhythm_is_trusted():
    made = simulate_needle(pool.steady(15), Muscle(3, 0, 15, irregularity=1.7), seed=4)
    result = decompose(made.recording, calibrate(made.recording))
    found = score(result.spikes, made.reference)
    assert found.sensitivity > 97 and {u.found_id for u in found.units} <= trusted(result.described)


@pytest.mark.parametrize("duty", [0.5, 0.3])
def test_the_edges_of_a_square_wave_are_no_units(simulation, duty):
    times_s, rng = np.arange(100000) / 10000, np.random.default_rng(0)
    wave = 800 * (times_s * 6.1 % 1 < duty) + rng.normal(0, 6, len(times_s))
    with pytest.raises(InputError, match="not muscle"):
        calibrate(replace(simulation.recording, samples=wave[:, None].astype(np.float32)))


@pytest.mark.long
def test_nor_are_those_of_a_real_one():
    with pytest.raises(InputError, match="not muscle"):
        calibrate(read_recording(shared("data/spikerbox/6_Hz.wav")))
