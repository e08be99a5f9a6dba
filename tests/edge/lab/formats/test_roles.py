import json

import numpy as np
import pytest

from edge.base.errors import InputError
from tests.edge.lab.formats.samples import FORCE, SOL, TA, K, N, holds, rows

PULSE = (K > 400) * 1.0


@pytest.mark.parametrize(
    ("heading", "other"),
    [
        ("Trigno TA (uV),Trigger (V)", SOL),
        ("Add Mag (uV),AccX (V)", SOL),
        ("FDS index (uV),EMG sync (V)", SOL),
        ("EMG,LoadCell (V)", FORCE),
        ("EMG,AI2 (V)", FORCE),
        ("TA,AI2 (V)", FORCE),
        ("EMG (uV),AI2 (V)", FORCE),
        ("TA (uV),AI2 (V)", 5 * PULSE),
        ("TA (uV),AI2 (V)", FORCE),
        ("TA,D1", PULSE),
        ("TA,D1", 0 * PULSE),
        ("TA,Seq", K % 16),
        ("TA,Grip (kg)", SOL),
        ("TA (left),Knee (deg)", SOL),
    ],
)
def test_the_emg_is_told_from_its_neighbour(opened, heading, other):
    recording = opened(f"{heading}\n" + rows(TA, other), rate_hz=2000, decimal="point")
    holds(recording, 2000, TA)
    assert [column.taken_for for column in recording.columns] in (["EMG", "other"], ["EMG", "time"])


@pytest.mark.parametrize("heading", ["ch1,ch2,ch3", "TA (uV),GM (uV),SOL (uV)"])
def test_a_dead_contact_keeps_its_place(opened, heading):
    holds(opened(f"{heading}\n" + rows(TA, 0 * TA, SOL), rate_hz=2000), 2000, TA, 0 * TA, SOL)


def test_any_column_or_a_list_can_be_picked(opened):
    text = 'Time (s),"TA, left (uV)",EMG (uV),EMG (uV),Force (N)\n'
    text += rows(K / 2000, TA, SOL, -SOL, FORCE)
    holds(opened(text, channel="TA, left (uV)"), 2000, TA)
    holds(opened(text, channel="2, TA"), 2000, -SOL, TA)
    holds(opened(text, channel="EMG (uV) #1"), 2000, SOL)
    holds(opened(text, channel="force"), 2000, FORCE)
    for wanted, words in (("EMG", "several"), ("0,0-1", "twice"), ("0,", "no channel")):
        with pytest.raises(InputError, match=words):
            opened(text, channel=wanted)


def test_a_file_of_force_alone_is_refused(opened):
    with pytest.raises(InputError, match=r"it is in N.*--channel"):
        opened("Time (s),Grip (N)\n" + rows(K / 2000, FORCE))


@pytest.mark.parametrize(("unit", "words"), [("V", "far more"), ("nV", "only")])
def test_an_impossible_amplitude_is_told(opened, unit, words):
    assert words in opened(f"EMG ({unit})\n" + rows(TA), rate_hz=2000).warnings[0]


def test_info_accounts_for_every_column(myoedge, tmp_path):
    path = tmp_path / "a.csv"
    notes = ['"rest,\nthen ""hold"""', *["hold"] * (N - 1)]
    path.write_text("Time (s),TA (uV),Force (N),Note\n" + rows(K / 2000, TA, FORCE, notes))
    facts = json.loads(myoedge("info", path, "--json").out)
    assert facts["samples"] == N and "Time (s)" in facts["rate_from"]
    assert [c["taken_for"] for c in facts["columns"]] == ["time", "EMG", "other", "other"]
    assert all(
        c["name"] in (out := myoedge("info", path).out) and c["why"] in out
        for c in facts["columns"]
    )


def test_ditto_marks_swallow_no_row(opened):
    holds(opened("t,TA (uV),Note\n" + rows(K / 2000, TA, ["a", *['"'] * (N - 1)])), 2000, TA)


def test_a_nearly_silent_signal_is_not_called_clipped(refused):
    np.save("quiet.npy", np.random.default_rng(0).integers(0, 2, 60000))
    assert "too quiet" in refused("calibrate", "quiet.npy", "--rate", 10000, "-o", "m.npz")
