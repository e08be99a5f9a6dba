"""Participants, target tests and their export, with the real service and no hand."""

import json
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.base.prompts import in_turn, write_prompts
from edge.base.wfdb import write_wfdb
from edge.config.label import Label, read_label, write_label
from edge.config.settings import load_config
from edge.control.grasps import pose_of
from edge.control.safety import State
from edge.decode.model_file import save_model
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.rig.rig import Rig
from edge.lab.scoring import score
from edge.page import fitting
from edge.page.participants import relabel
from edge.page.practice import Practice
from edge.page.results import read_results, read_rows
from edge.page.signal_buffer import SignalBuffer
from edge.runtime.flight.recorder import Recorder
from edge.runtime.service import Service
from edge.runtime.setup import Setup
from tests.support import FIXTURES, eventually, validate_bids


@pytest.fixture
def rig(workdir, simulation):
    rig = Rig(workdir, simulation.recording, hand="none")
    rig.configure({"learn": False, "recorder": {"directory": "flight"}})
    return rig


def test_participants_are_kept_apart_and_exported(
    rig, workdir, model, simulation, myoedge, refused
):
    setup = Setup(rig.config_path, may_lack_model=True)
    with (
        rig,
        Recorder(setup.config, 1) as recorder,
        Service(setup.config, setup.models, observers=[recorder]) as service,
    ):
        rig.wearer.play(rig.contraction, looping=True)
        setup.tune(service, {"control.gain": 2})
        setup = relabel(setup, service, Label("p01", "1", "units"))
        assert not service.pipeline.models and service.config.control.gain == 0.8
        assert eventually(lambda: "no model" in service.hand_loop.safety.reason)
        setup.keep([model], {})
        setup.resume(service)
        time.sleep(1.2)
        service.mark("target", "1 reached")
        time.sleep(0.3)
        assert load_config(rig.config_path).model == (
            str(workdir / "model.participants/p01/model.npz"),
        )
        relabel(setup, service, Label())
        assert service.pipeline.models and service.config.control.gain == 2
    (folder := setup.fittings / "0001_date").mkdir(parents=True)
    write_wfdb(folder / "signal.hea", simulation.recording.between(0, 4.5), 0.1)
    write_prompts(folder / "prompts.tsv", in_turn(["close"], 1, 1, 1))
    write_label(folder / "label.json", Label("p01", "2"))
    save_model(model, folder / "model0.npz")

    assert myoedge("export", rig.config_path, "-o", "bids", "--json").json["runs"]["p01"] == 2
    assert "exists" in refused("export", rig.config_path, "-o", "bids")
    use = "sub-p01/ses-1/emg/sub-p01_ses-1_task-use_acq-units_run-1"
    assert "target\t1 reached" in Path(f"bids/{use}_events.tsv").read_text()
    fit = "sub-p01/ses-2/emg/sub-p01_ses-2_task-fitting_run-1"
    exported = read_recording(f"bids/{fit}_emg.edf").samples[:45000]
    assert exported == pytest.approx(simulation.recording.samples[:45000], abs=0.1)
    found = read_spikes(f"bids/derivatives/myoedge/{fit}_recording-discharges_events.tsv")
    assert score(found, simulation.reference, stop_s=4.4).sensitivity > 95
    validate_bids("bids")
    Path(f"bids/{fit}_emg.json").unlink()
    with pytest.raises(subprocess.CalledProcessError):
        validate_bids("bids")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"format_version": 2}',
        '{"format_version": 1, "participant": "../x", "session": "", "condition": ""}',
    ],
)
def test_a_damaged_label_is_never_guessed(rig, workdir, refused, text):
    (workdir / "model.label.json").write_text(text)
    assert "model.label.json" in refused("run", "-c", rig.config_path)


def test_the_stored_formats_still_open():
    assert read_label(FIXTURES / "label-v1.json") == Label("p01", "1", "units")
    assert read_rows(FIXTURES / "attempts-v1.tsv")[0]["outcome"] == "reached"


def take_test(config, model, n_reached, seed):
    """Of three targets. A wearer who reaches each at once, until they give up."""
    loop = SimpleNamespace(safety=Mock(state=State.ARMED), scheme=Mock(grasp="cylindrical"))
    loop.hand_state = Mock(pose=pose_of("cylindrical", 0))
    service = Mock(config=config, hand_loop=loop, pipeline=Mock(models=[model], actions=()))
    test = Practice(service, 3, seed)
    while not test.outcome and not (
        sum(test.live()["reached"]) == n_reached and test.phase == "reach"
    ):
        target, pose = test.live()["target"], loop.hand_state.pose
        loop.hand_state.pose = [
            at + np.clip((to or 0) - at, -0.01, 0.01) for at, to in zip(pose, target, strict=True)
        ]
        test.tick(0.02)
    if not test.outcome:
        test.end("it was ended on the page")
    return [call.args[1] for call in service.mark.call_args_list]


def test_each_attempt_has_a_row_and_an_abandoned_test_no_rate(rig, workdir, model, myoedge):
    file = Setup(rig.config_path, may_lack_model=True).file
    for condition, n_reached in (("a", 3), ("b", 1)):
        marks = take_test(file.labelled(Label("", "1", condition)).as_written, model, n_reached, 5)
    assert [mark.split()[1] for mark in marks] == ["shown", "reached", "shown", "abandoned"]
    whole, cut = read_results(workdir / "model.practice.tsv")
    assert (whole["completion_rate"], whole["kind"], whole["condition"]) == (
        1,
        "intramuscular",
        "a",
    )
    assert (cut["completion_rate"], cut["attempts"], cut["planned"]) == (None, 1, 3)
    rows = read_rows(workdir / "model.attempts.tsv")
    assert [row["outcome"] for row in rows] == ["reached"] * 4 + ["abandoned"]
    assert rows[0]["target"] == rows[3]["target"] != rows[1]["target"]
    distance = float(rows[0]["target"].split()[1]) - 0.15
    expected = np.log2(1 + distance / 0.16) / ((distance - 0.08) / 0.5)
    assert float(rows[0]["throughput"]) == pytest.approx(expected, rel=0.08)
    assert rows[0]["path"].count("|") > 10 and "gain=0.8" in rows[0]["settings"]
    results = myoedge("report", rig.config_path, "-o", "study.html", "--json").json["results"]
    assert [(r["condition"], r["attempts"], r["abandoned"]) for r in results] == [
        ("a", 3, 0),
        ("b", 1, 1),
    ]


@pytest.fixture
def fit(rig, monkeypatch):
    monkeypatch.setattr(fitting, "CalibrationClient", Mock(return_value=Mock(result=None)))
    setup, service = Setup(rig.config_path, may_lack_model=True), Mock(device_faults={})
    service.pipeline.models, buffer = setup.models, SignalBuffer(setup.config, 1)

    def begin(**options):
        return fitting.Fitting(
            setup, service, buffer, {"close": "close"}, {"hold_s": 3.0, **options}
        )

    def hear(task, duration_s, value, faults):
        service.device_faults = faults
        for _ in range(round(10 * duration_s)):
            buffer.block(Mock(counts=np.full((1000, 1), value, np.int16)))
            task.tick(0.1)

    return SimpleNamespace(
        begin=begin, hear=hear, service=service, worker=fitting.CalibrationClient()
    )


def test_a_fitting_leaves_a_short_fault_out_and_serves_a_second_time(fit):
    task = fit.begin()
    fit.hear(task, 5, 1, {})
    fit.hear(task, 3, 99, {Fault.LOSSY: ""})
    assert task.live()["at_s"] == 5 and "lost" in task.live()["paused"]
    fit.hear(task, 7.1, 2, {})
    job, counts = fit.worker.start.call_args.args
    assert task.phase == "calibrating" and set(counts[:, 0]) == {1, 2}
    marks = [call.args[1].split(",")[0] for call in fit.service.mark.call_args_list]
    assert marks == ["rest", "close", "close", "rest"]
    counts.tofile(job.folder / "signal.dat")
    write_prompts(job.folder / "prompts.tsv", job.plan.prompts)
    (job.folder / "functions.json").write_text(json.dumps({"functions": {"fist": "close"}}))
    fit.begin(again=True, amplitudes=True, hold_s=0).tick(0.1)
    job, again = fit.worker.start.call_args.args
    assert np.array_equal(again, counts) and job.plan.amplitudes and "fist" in job.plan.functions


def test_a_lasting_fault_ends_it(fit):
    with pytest.raises(InputError, match="and fit again"):
        fit.hear(fit.begin(), 9, 1, {Fault.SILENCE: ""})
