"""One signal gives one set of units, and a later recording keeps their numbers."""

from dataclasses import replace

import numpy as np
import pytest

from edge.api import calibrate, load_model, score
from edge.base.wfdb import write_wfdb
from edge.fit.offline import decompose
from edge.lab.formats.read import read_recording
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle
from tests.support import shared, slow


def numbers(model, made):
    """Of the true units, by the model's."""
    result = score(decompose(made.recording, model).spikes, made.reference)
    assert min(result.sensitivity, result.predictivity) > 90
    return [unit.found_id for unit in result.units]


@pytest.mark.parametrize(
    ("effort", "muscle"),
    [
        slow(pool.steady(15), Muscle(5, 1, 15, irregularity=2.2)),
        ([(0, 0), (15, 0.7)], Muscle(5, 1, 15)),
        (pool.grasps(20), Muscle(5, 1, 15, swell=0.5)),
    ],
    ids=["a CV of 0.3", "a ramp", "swelling"],
)
def test_each_unit_is_found_once_wherever_calibration_starts(effort, muscle):
    made = simulate_needle(effort, muscle, seed=6)
    for start_s in (0, 0.1):
        model = calibrate(made.recording, start_s=start_s)
        assert len(numbers(model, made)) == 5
        assert sum(model.snr(unit) > 9 for unit in model.units) == 5  # the rest are the small ones


def test_another_format_gives_the_same_units(simulation, model):
    counts = np.round(simulation.recording.samples * 2.3) + 511
    saved = replace(simulation.recording, samples=counts, physical=False)
    other = calibrate(saved, stop_s=6)
    assert numbers(other, replace(simulation, recording=saved)) == numbers(model, simulation)
    assert len(other.units) == len(model.units)


def test_a_model_accepts_its_own_recording_of_mostly_rest():
    effort = [(0, 0), (30, 0), (30.2, 0.9), (35, 0.9), (35.2, 0), (40, 0)]
    made = simulate_needle(effort, Muscle(4, 1, 200), seed=3)
    recording = replace(made.recording, physical=False)
    result = decompose(recording, calibrate(recording))
    assert not result.misfit_s and score(result.spikes, made.reference).sensitivity > 90


def test_units_keep_their_numbers_in_a_later_recording(myoedge, workdir):
    muscle = Muscle(4, 1, 15, n_late=2)
    gentle, strong = (simulate_needle(pool.steady(9, x), muscle, seed=5) for x in (0.55, 0.9))
    write_wfdb(workdir / "first.hea", gentle.recording, 0.1)
    write_wfdb(workdir / "later.hea", strong.recording, 0.1)
    myoedge("calibrate", "first.hea", "-o", "first.npz")
    facts = myoedge("calibrate", "later.hea", "--from", "first.npz", "-o", "new.npz", "--json").json
    first, later = load_model("first.npz"), load_model("new.npz")
    old, new = numbers(first, gentle), numbers(later, strong)
    assert new[:4] == old and min(new[4:]) > max(unit.unit_id for unit in first.all_units)
    matches = {match["unit_id"]: match["similarity"] for match in facts["matches"]}
    assert min(matches[unit] for unit in old) > 0.98 and not set(new[4:]) & set(matches)


def test_another_muscle_takes_no_number(myoedge, workdir, model):
    other = simulate_needle(pool.steady(8), Muscle(4, 1, 15), seed=11)
    write_wfdb(workdir / "other.hea", other.recording, 0.1)
    facts = myoedge("calibrate", "other.hea", "--from", "model.npz", "-o", "new.npz", "--json").json
    assert facts["matches"] == []
    assert min(numbers(load_model("new.npz"), other)) > max(u.unit_id for u in model.all_units)


def test_numbers_cannot_come_from_two_sources(refused):
    flags = ("--from", "model.npz", "--spikes", "rec.eaf")
    assert "--from" in refused("calibrate", "rec.hea", "-o", "new.npz", *flags)


@pytest.mark.long
@pytest.mark.parametrize("name", ["emg_healthy", "emg_myopathy", "emg_neuropathy"])
def test_a_real_needle_fits_its_own_model(name):
    recording = read_recording(next(shared("data").rglob(f"{name}.hea")))
    assert not decompose(recording, calibrate(recording)).misfit_s
