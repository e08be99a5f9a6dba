import json
import time
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from edge.api import (
    InputError,
    Spikes,
    calibrate,
    load_model,
    open_decoder,
    read_spikes,
    save_model,
    score,
)
from edge.base.wfdb import write_wfdb
from edge.decode.decoder import Discharges
from edge.decode.store import ModelStore
from edge.fit.learning.worker import AdaptationWorker
from edge.fit.needle.learning.learner import NeedleLearner
from edge.fit.offline import decompose
from edge.lab.simulation import pool
from edge.lab.simulation.artefacts import buzz
from edge.lab.simulation.needle import Muscle, simulate_needle
from edge.lab.simulation.wires import Electrode, simulate_wires
from tests.conftest import MOVING_SEED

LATE_S = 34


def accuracy(spikes, made):
    result = score(spikes, made.reference, start_s=LATE_S)
    return min(result.sensitivity, result.predictivity)


def updates(learner, samples):
    revisions = []
    for start in range(0, len(samples), 40000):
        learner.hear(np.array(samples[start : start + 40000], np.float32))
        revisions += filter(None, [learner.revise()])
    return revisions


def test_a_moved_wire_is_noticed_and_its_units_are_found_again(myoedge, workdir, moving):
    model, made = moving
    write_wfdb(workdir / "use.hea", made.recording, 0.5)
    save_model(model, "fit.npz")
    fitted, runs = (workdir / "fit.npz").read_bytes(), {}
    for name, flags in (("fixed", []), ("learned", ["--learn"])):
        runs[name] = myoedge(
            "decompose", "use.hea", "-m", "fit.npz", "-o", f"{name}.tsv", "--json", *flags
        )
        assert "no longer fits" in runs[name].err and 9 < runs[name].json["misfit_s"][0] < 13
    learned = read_spikes("learned.tsv")
    assert accuracy(read_spikes("fixed.tsv"), made) < 85 and accuracy(learned, made) > 93
    early, late = (
        score(learned, made.reference, start_s=a, stop_s=b) for a, b in ((0, 9), (LATE_S, 50))
    )
    numbers = [{(u.reference_id, u.found_id) for u in one.units} for one in (early, late)]
    assert len(numbers[0] & numbers[1]) >= 0.6 * len(numbers[0])
    assert (
        runs["fixed"].json["trusted_units"] == [] and len(runs["learned"].json["misfit_s"]) % 2 == 0
    )
    about = json.loads((workdir / "learned.json").read_text())["unit_id"]
    assert set(map(int, about["Confidence"])) >= set(learned.unit_id.tolist())
    assert (workdir / "fit.npz").read_bytes() == fitted and not list(workdir.glob("*.learned.npz"))


@pytest.mark.long
def test_learning_uses_only_the_signal_so_far(moving):
    model, made = moving
    whole, start = (
        decompose(made.recording.between(0, stop_s), model, learn=True) for stop_s in (40, 30)
    )
    assert start.revised_s and start.revised_s == whole.revised_s[: len(start.revised_s)]
    assert np.array_equal(
        whole.spikes.between(0, 29.9).onset_s, start.spikes.between(0, 29.9).onset_s
    )


def test_a_file_decodes_the_same_way_on_a_busy_machine(moving, monkeypatch):
    model, made = moving
    calm, slow = decompose(made.recording.between(0, 26), model, learn=True), count(step=100.0)
    for clock in ("process_time", "monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: next(slow))
    busy = decompose(made.recording.between(0, 26), model, learn=True)
    assert calm.revised_s and busy.revised_s == calm.revised_s
    assert np.array_equal(busy.spikes.onset_s, calm.spikes.onset_s)


def test_beside_a_live_signal_a_slow_learner_skips_updates(moving, monkeypatch):
    model, made = moving
    spent = []
    monkeypatch.setattr(time, "process_time", lambda: sum(spent))
    monkeypatch.setattr(NeedleLearner, "revise", lambda self: spent.append(3.0))
    worker = AdaptationWorker([model], 10000, paced=True)
    for chunk in np.split(made.recording.samples[:480000], 12):
        worker.update(chunk)
    assert 6 <= sum(spent) <= 48 / 4


def test_new_units_on_a_bipolar_array_are_found_within_ten_seconds():
    electrode = Electrode(8, bipolar=True)
    model = calibrate(simulate_wires(pool.steady(8, 0.35), electrode, seed=3).recording)
    effort = [(0, 0.35), (2, 0.35), (2.2, 0.8), (15, 0.8)]
    made = simulate_wires(effort, electrode, seed=3, take=1)
    fitted, learned = (
        score(decompose(made.recording, model, learn=learn).spikes, made.reference, start_s=12)
        for learn in (False, True)
    )
    assert fitted.sensitivity < 75 and learned.sensitivity > 90


@pytest.mark.long
def test_the_api_learns_in_a_process_of_its_own(moving):
    model, made = moving
    decoder = open_decoder(model, 10000, backend="cpu", learn=True)
    found = Discharges.join([decoder.push(part) for part in np.split(made.recording.samples, 500)])
    decoder.close()
    assert decoder.models[0].revision > 0
    assert accuracy(Spikes.of(found.onset_s, found.unit_id), made) > 88
    with pytest.raises(InputError, match="only the default method"):
        open_decoder(model, 10000, method="yu2019", learn=True)


@pytest.mark.long
def test_a_unit_is_born_with_a_new_number_and_stays_while_it_is_silent():
    muscle = Muscle(4, 1, 15, n_late=2)
    gentle, strong = (
        simulate_needle(pool.steady(24, level), muscle, seed=5) for level in (0.55, 0.9)
    )
    model = calibrate(gentle.recording, stop_s=8)
    learner = NeedleLearner(model, 10000)
    grown = updates(learner, strong.recording.samples)[-1]
    result = score(decompose(strong.recording, grown).spikes, strong.reference)
    born = {unit.found_id for unit in result.units[-2:]}
    assert result.sensitivity > 95 and min(born) > max(unit.unit_id for unit in model.all_units)
    later = [grown, *updates(learner, np.tile(gentle.recording.samples, (3, 1)))][-1]
    assert born <= {unit.unit_id for unit in later.units}


@pytest.mark.long
def test_the_same_contraction_gives_a_like_effort_after_a_move(moving):
    model, made = moving
    learned, efforts = updates(NeedleLearner(model, 10000), made.recording.samples)[-1], []
    for one, move_mm in ((model, 0), (learned, 0.15)):
        hold = simulate_wires(
            pool.steady(6), Electrode(1, move_mm=move_mm, move_at_s=0), seed=MOVING_SEED
        )
        spikes = decompose(hold.recording, one).spikes
        efforts.append(np.isin(spikes.unit_id, one.driving_ids).sum() / 6 / one.drive_hz)
    assert 0.7 < efforts[1] / efforts[0] < 1.1  # the spread over eight simulated muscles


TIMES_S = np.arange(240000)[:, None] / 10000


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, noise: 8 * noise,
        lambda x, noise: x + 150 * noise,
        lambda x, noise: x + 1500 * buzz(TIMES_S[:, 0])[:, None],
        lambda x, noise: x.clip(-60, 60),
        lambda x, noise: np.where(TIMES_S % 0.3 < 0.01, np.nan, x),
    ],
    ids=["rest", "noise", "mains", "clipping", "gaps"],
)
def test_nothing_is_learned_from_what_is_not_a_sound_contraction(moving, spoil):
    model, made = moving
    moved, noise = (
        made.recording.samples[-240000:],
        np.random.default_rng(0).normal(size=(240000, 1)),
    )
    assert updates(NeedleLearner(model, 10000), spoil(moved, noise)) == []


@pytest.mark.long
def test_what_is_learned_is_kept_beside_the_fitting_until_it_is_forgotten(myoedge, workdir, moving):
    model, made = moving
    save_model(model, path := workdir / "fit.npz")
    running, chunks = (
        AdaptationWorker([model], 10000, [ModelStore(path)]),
        np.split(made.recording.samples[:480000], 12),
    )
    learned = [m for chunk in chunks for m in running.update(chunk).revised.values()][-1]
    assert ModelStore(path).latest().revision == learned.revision > 0 == load_model(path).revision
    assert myoedge("models", path, "--json").json["models"][0]["number"] == "learned"
    assert myoedge("models", path, "--forget").status == 0
    for back in (ModelStore(path).latest(), running.update(chunks[0]).revised[0]):
        assert (back.revision, back.next_id, back.drive_hz) == (0, learned.next_id, model.drive_hz)


def test_what_was_learned_counts_only_for_its_own_fitting_and_only_if_whole(workdir, model, caplog):
    store = ModelStore(path := workdir / "model.npz")
    store.save_revision(replace(model, revision=3))
    save_model(replace(model, drive_hz=9.0), path)
    assert store.latest().revision == 3 and ModelStore(path).latest().revision == 0
    store.revision_path.write_bytes(store.revision_path.read_bytes()[:2000])
    assert store.latest().revision == 0 and "the fitted model is used" in caplog.text


def test_decoding_goes_on_when_an_update_fails(moving, monkeypatch, caplog):
    model, made = moving
    monkeypatch.setattr(NeedleLearner, "revise", lambda self: 1 / 0)
    result = decompose(made.recording, model, learn=True)
    assert "the learner failed" in caplog.text
    assert np.array_equal(result.spikes.onset_s, decompose(made.recording, model).spikes.onset_s)
