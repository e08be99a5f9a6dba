import os
import shutil

import numpy as np
import wfdb

from edge.flight import recorder as recording
from edge.flight.replay import count_same, read_part, replay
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
        assert count_same(part.found, replay(part)) == len(part.found) > 20
        assert np.allclose(wfdb.rdrecord(str(folder / "signal")).p_signal, part.recording.samples)
    assert myoedge("replay", folder, "--json").json["same"] == len(part.found)
    part.events[:] = [{"kind": "n_path", "sample": "0", "detail": "128"}]
    assert count_same(part.found, replay(part)) < len(part.found)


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
    assert count_same(after.found, replay(after)) == len(after.found) > 10


def test_a_recording_of_format_1_still_opens_and_replays(tmp_path):
    part = read_part(shutil.copytree(FIXTURES / "flight-v1", tmp_path / "part"))
    assert part.recording.duration_s == 1 and part.events and part.commands and part.timing
    assert abs(len(replay(part)) - len(part.found)) <= 3 < len(part.found)
