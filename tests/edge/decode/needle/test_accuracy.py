"""Blind, with one set of defaults, and judged by a scorer that is not ours."""

import functools

import numpy as np
import pytest

from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.scoring import score
from tests.support import (
    QUICK_RECORDS,
    RECORDS,
    blind,
    independent_scorer,
    shared,
    slow,
    training_s,
)


@functools.cache
def judged(name):
    result, scorer = decompose(*blind(name)), independent_scorer()
    reference = scorer.read(shared(RECORDS[name]).with_suffix(".eaf"))
    return result, scorer.score(result.spikes.trains(), reference, training_s(name))


def test_the_real_record():
    result, verdict = judged("R00108")
    # One unit has only a dozen discharges left.
    worst, next_worst = sorted(verdict["agreement"])[:2]
    assert len(verdict["agreement"]) == 8 and worst > 0.7 and next_worst > 0.9
    assert verdict["sensitivity"] >= 99 and verdict["predictivity"] >= 99
    assert np.quantile(result.delays_s, 0.99) <= 0.015


@pytest.mark.parametrize("names", [QUICK_RECORDS, slow(RECORDS)], ids=["two", "all"])
def test_the_simulated_records(names):
    runs = [judged(name) for name in names if name != "R00108"]
    for measure in ("sensitivity", "predictivity"):
        assert np.mean([verdict[measure] for _, verdict in runs]) >= 98
    assert max(np.quantile(result.delays_s, 0.99) for result, _ in runs) <= 0.015


def test_our_scorer_agrees_with_the_independent_one():
    result, verdict = judged("R00108")
    reference = read_spikes(shared(RECORDS["R00108"]).with_suffix(".eaf"))
    ours = score(result.spikes, reference, start_s=5)
    assert ours.sensitivity == pytest.approx(verdict["sensitivity"], abs=0.4)
    assert ours.predictivity == pytest.approx(verdict["predictivity"], abs=0.4)
    assert round(score(result.spikes, reference).superimposed) == 41


@pytest.mark.parametrize("name", [slow("emg_healthy"), "N2001C01BB51"])
def test_clinical_records_give_plausible_units(name):
    recording = read_recording(shared(f"data/clinical/{name}.hea"))
    model = calibrate(recording)
    trains = decompose(recording, model).spikes.trains()
    assert sum(unit.trusted for unit in model.units) >= 2
    for unit in model.units:
        intervals_s = np.diff(trains[unit.unit_id])
        assert 5 <= unit.rate_hz <= 30 and intervals_s.min() >= 0.0199
