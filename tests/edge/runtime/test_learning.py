from dataclasses import replace

import numpy as np
import pytest

from edge.fit.needle.learning.learner import NeedleLearner
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.runtime.flight import recorder
from tests.edge.stepped import Bench


def test_the_service_says_the_model_is_lost_mends_it_and_replays_exactly(
    workdir, moving, monkeypatch, caplog, myoedge
):
    monkeypatch.setattr(recorder, "PART_S", 17)
    caplog.set_level("INFO", "edge")
    model, made = moving
    run = Bench(workdir, made.recording, [model], {"recorder": {"directory": "flight"}})
    run.run(1)
    run.rig.wearer.play(run.rig.contraction)
    run.run(9.4)
    assert not run.pipeline.misfit
    run.run(3.5)  # the next contraction, which began after the move
    assert "no longer fits" in run.pipeline.misfit and "no longer fits" in caplog.text
    run.run(36)
    assert not run.pipeline.misfit and "fits again" in caplog.text
    assert any(unit.trusted for unit in run.pipeline.trust.confidences().values())
    run.recorder.close()
    parts = [read_part(folder) for folder in sorted((workdir / "flight").iterdir())]
    assert parts[-1].models[0].revision > 0 and any(part.revisions for part in parts)
    for part in parts:
        assert (again := replay(part)).is_exact and len(again.found) == len(part.found)
    revised = next(part for part in parts if part.revisions)
    assert replay(replace(revised, revisions=[])).discharges.same < len(revised.found)
    assert myoedge("report", "flight", "-o", "run.html", "--json").json["spikes"] > sum(
        len(p.found) for p in parts[1:]
    )


def test_the_key_turns_learning_off(workdir, moving):
    model, made = moving
    run = Bench(workdir, made.recording, [model], {"learn": False})
    run.rig.wearer.play(run.rig.contraction)
    run.run(30)
    assert run.pipeline.models == (model,) and run.pipeline.misfit.endswith("; calibrate again")


@pytest.mark.parametrize("scale", [0.6, 1.7])
def test_a_revision_that_changes_the_scale_does_not_jerk_the_hand(bench, model, monkeypatch, scale):
    revisions = [replace(model, drive_hz=model.drive_hz * scale, revision=1), None]
    monkeypatch.setattr(
        NeedleLearner, "revise", lambda self: revisions.pop() if revisions else None
    )
    run, efforts = bench({"control": {"fallback": False}}), []
    run.grasp()
    while not run.pipeline.models[0].revision:
        run.run(0.01)
    for _ in range(500):
        run.run(0.01)
        efforts.append(run.pipeline.reading.efforts[0])
    assert abs(efforts[40] - efforts[0]) < 0.2 and np.mean(efforts[400:]) == pytest.approx(
        1 / scale, rel=0.15
    )


@pytest.fixture
def heard(monkeypatch):
    """The share of each chunk that is withheld from the learner."""
    shares = []
    monkeypatch.setattr(
        NeedleLearner, "hear", lambda self, samples: shares.append(np.isnan(samples).mean())
    )
    return shares


def test_a_fault_of_the_link_is_not_learned_from(bench, heard):
    run = bench()
    run.grasp()
    run.run(2.5)
    run.amplifier.damaged_share = 0.3
    run.run(8)
    assert heard[1] < 0.01 and heard[2] > 0.8


def test_an_intermittent_contact_is_named_and_not_learned_from(bench, heard, caplog):
    run = bench()
    run.grasp()
    run.run(2.5)
    assert "keeps jumping" not in caplog.text
    clean = run.rig.contraction
    steps = np.sign(np.sin(12 * np.pi * np.arange(len(clean)) / 10000)) * 600 / run.rig.uv_per_count
    run.rig.wearer.play((clean + steps[:, None]).astype(np.int16), looping=True)
    assert run.run(8).min() > 0.5 and "keeps jumping" in caplog.text
    assert heard[1] < 0.01 and heard[2] > 0.7
