"""Keeping or restoring a fitting changes the tuning and every site's model, or none of them."""

import errno
import itertools
import os
import shutil
import signal
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.model_file import save_model
from edge.lab.rig.rig import Rig
from edge.runtime.setup import Setup

CALLS = ("open", "fsync", "replace", "link", "unlink", "mkdir", "chmod")
OLD, NEW = ("latch", 1.0, 1.0), ("two-site", 2.0, 2.0)


def start(folder):
    return Setup(folder / "myoedge.toml", may_lack_model=False)


def state(setup):
    return (setup.config.control.mode, *(model.drive_hz for model in setup.models))


@pytest.fixture
def wearer(tmp_path, model):
    """A folder with two sites in `latch`, and in its history two others."""
    (folder := tmp_path / "wearer/other").mkdir(parents=True)
    recording = Recording(np.random.default_rng(0).normal(size=(999, 2)), 10000, ("a", "b"), "")
    Rig(folder.parent, recording).configure({"model": ["a.npz", "other/b.npz"]})
    for path in (folder.parent / "a.npz", folder / "b.npz"):
        save_model(replace(model, drive_hz=2.0), path)
    start(folder.parent).keep([replace(model, drive_hz=1.0)] * 2, {"control.mode": "latch"})
    return folder.parent


def fail_at(monkeypatch, number, failure, lasting):
    """The call of that number to the file system fails. Returns the list of calls."""
    calls = []

    def failing(real):
        def call(*arguments, **options):
            calls.append(real.__name__)
            if len(calls) == number or (lasting and len(calls) > number):
                failure()
            return real(*arguments, **options)

        return call

    for name in CALLS:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    return calls


def disk_error():
    raise OSError(errno.ENOSPC, "No space left on device")


def change(setup, how, model):
    if how == "keep":
        setup.keep([replace(model, drive_hz=2.0)] * 2, {"control.mode": "two-site"})
    else:
        setup.tuning = {"control.mode": "two-site"}
        setup.restore(Mock(), 1)


@pytest.mark.parametrize(("how", "lasting"), [("keep", False), ("keep", True), ("restore", False)])
def test_each_write_fails_in_turn(wearer, model, tmp_path, monkeypatch, how, lasting):
    outcomes = set()
    for number in itertools.count(1):
        setup = start(folder := Path(shutil.copytree(wearer, tmp_path / str(number))))
        with monkeypatch.context() as patch:
            calls = fail_at(patch, number, disk_error, lasting)
            try:
                change(setup, how, model)
                expected = NEW
            except InputError:
                expected = OLD
        assert state(setup) == state(start(folder)) == expected, calls[number - 1 :][:1]
        outcomes.add(expected)
        if len(calls) < number:
            break
    assert outcomes == {OLD, NEW} and number > 30


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.long
def test_a_kill_at_each_write_leaves_one_fitting_and_no_stray_file(
    wearer, model, tmp_path, monkeypatch
):
    states = []
    for number in itertools.count(1):
        setup = start(folder := Path(shutil.copytree(wearer, tmp_path / str(number))))
        if not (child := os.fork()):
            try:
                fail_at(monkeypatch, number, lambda: os.kill(os.getpid(), signal.SIGKILL), False)
                change(setup, "keep", model)
            finally:
                os._exit(0)
        killed = os.waitpid(child, 0)[1]
        states.append(state(setup := start(folder)))
        assert not [*folder.glob(".*.part"), *folder.glob("other/.*.part"), *folder.glob("*.undo")]
        change(setup, "keep", replace(model, unexplained=0.5))
        assert state(start(folder)) == NEW and not list(folder.rglob(".*"))
        if not killed:
            break
    assert [one for one, _ in itertools.groupby(states)] == [OLD, NEW]


def test_sites_share_their_numbers_in_the_history(wearer, model):
    setup = start(wearer)
    setup.keep([setup.models[0], replace(model, drive_hz=3.0)], setup.tuning)
    setup.keep([replace(model, drive_hz=4.0)] * 2, setup.tuning)
    setup.restore(Mock(), 3)
    assert state(start(wearer)) == ("latch", 1.0, 3.0)


@pytest.mark.parametrize("spare", [True, False])
def test_damaged_tuning_holds_the_hand_until_it_is_restored(wearer, spare):
    (wearer / "a.tuning.json").write_text("{")
    if not spare:
        (wearer / "a.tuning.spare.json").unlink()
    setup = Setup(wearer / "myoedge.toml", may_lack_model=True)
    assert "a.tuning.json is damaged" in setup.damage["tuning"] and setup.holds
    with pytest.raises(InputError, match="restore it"):
        setup.tune(Mock(), {"control.gain": 1})
    setup.restore_tuning(Mock())
    assert not setup.holds and (wearer / "a.tuning.damaged.json").read_text() == "{"
    assert state(start(wearer)) == ("latch" if spare else "proportional", 1.0, 1.0)


def test_a_damaged_model_is_restored_on_the_channels_that_it_had(workdir, wires, wires_model):
    (rig := Rig(workdir, wires.recording)).configure()
    save_model(wires_model, "model.npz")
    start(workdir).keep([replace(wires_model, drive_hz=1.0)], {})
    os.truncate("model.npz", 500)
    setup = Setup(rig.config_path, may_lack_model=True)
    assert "model.npz is damaged" in setup.damage["model"] and setup.sites == [range(6)]
    setup.restore(Mock(), 1)
    assert not setup.holds and start(workdir).models[0].drive_hz == wires_model.drive_hz


def test_models_of_two_fittings_are_damage_and_no_reason_to_exit(wearer, nerves):
    save_model(nerves[2], wearer / "a.npz")
    setup = Setup(wearer / "myoedge.toml", may_lack_model=True)
    assert "not fitted together" in setup.damage["model"] and not setup.models
