import os
import shutil

import numpy as np
import pytest
import wfdb

from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.runtime.flight import recorder as recording
from tests.support import FIXTURES


def parts(workdir):
    return sorted((workdir / "flight").iterdir())


def test_each_part_replays_exactly_with_the_watchdogs_changes(bench, workdir, monkeypatch, myoedge):
    monkeypatch.setattr(recording, "PART_S", 2)
    run = bench({"recorder": {"directory": "flight"}})
    run.rig.wearer.play(run.rig.contraction)
    for n_path in [1, 2, 128, 3] * 6:
        run.pipeline.watchdog.n_path = n_path
        run.run(0.23)
    run.recorder.close()
    assert len(parts(workdir)) == 3
    for folder in parts(workdir):
        part = read_part(folder)
        assert replay(part).is_exact and len(part.found) > 20
        assert np.allclose(wfdb.rdrecord(str(folder / "signal")).p_signal, part.recording.samples)
    assert myoedge("replay", folder, "--json").json["same"] == len(part.found)
    part.events[:] = [{"kind": "n_path", "sample": "0", "detail": "128"}]
    assert replay(part).discharges.same < len(part.found)


@pytest.mark.long
def test_the_quota_removes_the_oldest_parts_and_nothing_else(bench, workdir):
    (workdir / "flight/notes").mkdir(parents=True)
    run = bench({"recorder": {"directory": "flight", "quota_mb": 1}})
    for _ in range(8):
        run.run(10)
        assert sum(path.stat().st_size for path in workdir.glob("flight/*/*")) <= 1e6
    run.recorder.close()
    names = [path.name for path in parts(workdir)]
    assert names[-1] == "notes" and len(names) >= 4 and not names[0].startswith("000001")


def test_a_full_disk_pauses_the_recorder_and_not_the_hand(bench, workdir, monkeypatch):
    monkeypatch.setattr(recording, "RETRY_S", 0)
    run, write = bench({"recorder": {"directory": "flight"}}), os.write
    run.grasp()
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda file, data: write(file, data[:7]))
        assert run.run(1).min() > 0.5
    run.run(1)
    run.recorder.close()
    before, after = map(read_part, parts(workdir))
    assert before.recording.duration_s > 5.2 and len(before.commands) > 400
    assert replay(after).is_exact and len(after.found) > 10


def test_a_recording_of_format_1_still_opens_and_replays(tmp_path):
    part = read_part(shutil.copytree(FIXTURES / "flight-v1", tmp_path / "part"))
    assert part.recording.duration_s == 1 and part.events and part.commands and part.timing
    assert abs(len(replay(part).found) - len(part.found)) <= 3 < len(part.found)


@pytest.mark.parametrize(
    ("name", "torn"),
    [
        ("part.json", b""),
        ("model0.npz", b"PK"),
        ("signal.hea", b""),
        ("signal.dat", b""),
        ("timing.tsv", b"onset\tn_path\tblock_ms\tbacklog_ms\n0.1\t\t\t\n"),
        ("events.tsv", None),
    ],
)
def test_a_torn_part_is_left_out_of_a_report(myoedge, refused, workdir, name, torn):
    parts = [workdir / f"flight/00000{n}_20270101-000000" for n in (1, 2)]
    for part in parts:
        shutil.copytree(FIXTURES / "flight-v2", part)
    with (parts[0] / "spikes.tsv").open("ab") as file:
        file.write(bytes(4096))  # as a power cut leaves, which costs nothing
    (parts[1] / name).unlink() if torn is None else (parts[1] / name).write_bytes(torn)
    result = myoedge("report", "flight", "-o", "r.html", "--json")
    assert result.json["spikes"] == 89 and "left out" in result.err and "000002" in result.err
    shutil.rmtree(parts[0])
    assert "000002" in refused("report", "flight", "-o", "other.html")
