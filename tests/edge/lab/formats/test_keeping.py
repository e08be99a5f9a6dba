import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edge.lab.formats.read import read_recording, read_spikes

DECOMPOSE = ("decompose", "rec.hea", "-m", "model.npz", "-o")
SIMULATE = ("simulate", "--duration", 1, "-o")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "report rec.hea -o rec.dat",
        "report rec -o rec.hea",
        "calibrate rec -o rec.hea",
        "calibrate other.hea -o rec.dat",
        "calibrate rec.hea -o link",
        "calibrate rec.hea --spikes rec.eaf -o rec.eaf",
        "decompose rec -m model.npz -o a.tsv --efforts rec.hea",
    ],
)
def test_no_file_of_an_input_is_an_output(refused, command):
    shutil.copy("rec.hea", "other.hea")
    Path("link").symlink_to("rec.dat")
    before = contents()
    assert "also an input" in refused(*command.split())
    assert contents() == before


def test_no_file_of_a_flight_recording_is_an_output(refused):
    Path("flight/1_a").mkdir(parents=True)
    Path("flight/1_a/spikes.tsv").write_text("onset")
    assert "also an input" in refused("replay", "flight/1_a", "-o", "flight/1_a/spikes.tsv")
    assert "also an input" in refused("report", "flight", "-o", "flight/1_a/spikes.tsv")


@pytest.mark.parametrize(
    "command",
    [
        (*DECOMPOSE, "a.eaf"),
        (*DECOMPOSE, "a.tsv"),
        (*DECOMPOSE, "a.json"),
        (*DECOMPOSE, "b.tsv", "--efforts", "a.tsv"),
        ("report", "rec.hea", "-m", "model.npz", "-o", "a.html"),
        ("calibrate", "rec.hea", "--stop", 4, "-o", "a.npz"),
        (*SIMULATE, "a.hea"),
    ],
    ids=lambda command: f"{command[0]} {command[-1]}",
)
def test_anothers_file_moves_aside_and_its_own_is_replaced(myoedge, workdir, command):
    path = Path(command[-1])
    path.write_text("a year's work")
    result = myoedge(*command)
    assert result.status == 0 and f"a_kept1{path.suffix}" in result.err
    assert Path(f"a_kept1{path.suffix}").read_text() == "a year's work"
    names = contents().keys()
    assert "kept" not in myoedge(*command).err and contents().keys() == names


@pytest.mark.parametrize("name", ["a.eaf", "a.tsv"])
def test_its_own_output_is_kept_once_edited_or_locked(myoedge, workdir, name):
    myoedge(*DECOMPOSE, path := Path(name))
    lines = path.read_text().split("\n")
    path.write_text(edited := "\n".join(lines[:20] + lines[21:]))
    myoedge(*DECOMPOSE, name)
    path.chmod(0o444)
    myoedge(*DECOMPOSE, name)
    assert Path(f"a_kept1{path.suffix}").read_text() == edited
    assert len(read_spikes(f"a_kept2{path.suffix}")) == len(read_spikes(name))


def test_a_recording_that_moves_aside_still_opens(myoedge, workdir):
    before, samples = contents(), read_recording("rec.hea").samples
    assert myoedge(*SIMULATE, "rec.hea").status == 0
    assert np.array_equal(read_recording("rec_kept1.hea").samples, samples)
    assert Path("rec_kept1.eaf").read_bytes() == before["rec.eaf"]
    assert set(before.values()) <= set(contents().values())


def test_a_header_follows_its_signal_file(myoedge, workdir):
    Path("rec.hea").rename("real.hea")
    samples = read_recording("real.hea").samples
    assert myoedge(*SIMULATE, "rec.hea").status == 0
    assert np.array_equal(read_recording("real_kept1.hea").samples, samples)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_partial_file(tmp_path, number):
    script = f"""
import signal, sys, pathlib
from edge.base.atomic import writing
signal.signal({number}, signal.SIG_DFL)
folder = pathlib.Path(sys.argv[1])
with writing(folder / "a"), writing(folder / "b"):
    signal.raise_signal({number})
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -number
    assert not list(tmp_path.iterdir())


def test_nothing_is_lost_through_a_link(myoedge, workdir):
    Path("expert.eaf").write_text("a year's work")
    Path("a.eaf").symlink_to("expert.eaf")
    assert myoedge(*DECOMPOSE, "a.eaf").status == 0
    assert Path("expert.eaf").read_text() == "a year's work" and len(read_spikes("a.eaf"))
