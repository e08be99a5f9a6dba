import json
import tarfile
from dataclasses import replace

import numpy as np
import pytest

from edge.control import grip
from edge.effort import estimator
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.runtime.flight import recorder
from tests.edge.lab.flight.references import MODES
from tests.edge.stepped import Bench
from tests.support import FIXTURES


def unpacked(name, folder):
    with tarfile.open(FIXTURES / f"{name}.tar.xz") as archive:
        archive.extractall(
            folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {})
        )
    return folder / "part"


def from_its_start(folder):
    return replay(replace(read_part(folder), same_kernels=False, same_control=False))


@pytest.mark.parametrize("mode", MODES)
def test_the_hand_does_what_it_did_in_the_reference_run(tmp_path, mode):
    result = from_its_start(unpacked(f"reference-{mode}", tmp_path))
    assert result.is_exact, (result.discharges, result.efforts, result.commands)
    assert min(m.recorded for m in (result.discharges, result.efforts, result.commands)) > 50


@pytest.mark.parametrize(
    ("module", "name", "differs"),
    [(estimator, "VETTING_S", "efforts"), (grip, "GRIP_SMOOTHING_S", "commands")],
)
def test_a_change_of_the_efforts_or_the_commands_is_noticed(
    myoedge, tmp_path, monkeypatch, module, name, differs
):
    monkeypatch.setattr(module, name, 1.05 * getattr(module, name))
    result = myoedge("replay", unpacked("reference-proportional", tmp_path), "--json")
    facts = json.loads(result.out)
    assert result.status == 1 and facts["same"] == facts["recorded"]
    assert facts[differs]["same"] < facts[differs]["recorded"]


@pytest.mark.parametrize("mode", MODES)
def test_a_part_that_begins_in_mid_grasp_goes_on_from_its_state(
    tmp_path, monkeypatch, simulation, model, nerves, mode
):
    monkeypatch.setattr(recorder, "PART_S", 1.3)
    n_sites = 2 if mode == "two-site" else 1
    recording = replace(
        simulation.recording, samples=np.tile(simulation.recording.samples, n_sites)
    )
    recording, model = (
        (nerves[1].between(6, 10), nerves[2]) if mode == "functions" else (recording, model)
    )
    changes = {
        "control": {"mode": mode},
        "recorder": {"directory": "flight"},
        "model": ["a", "b"][:n_sites],
    }
    run = Bench(tmp_path, recording, [model] * n_sites, changes)
    run.pick_up("soft", 0.25)
    run.recorder.close()
    folders = sorted((tmp_path / "flight").iterdir())
    results = [replay(read_part(folder)) for folder in folders]
    assert len(results) >= 4 and all(result.is_exact for result in results)
    assert sum(result.commands.recorded for result in results) == run.loop.n_commands
    assert not from_its_start(folders[2]).is_exact


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_format_opens_and_replays(myoedge, version):
    facts = json.loads(myoedge("replay", FIXTURES / f"flight-v{version}", "--json").out)
    assert abs(facts["replayed"] - facts["recorded"]) <= 3 < facts["recorded"]
    assert (
        bool(facts["efforts"]["recorded"]) == bool(facts["commands"]["recorded"]) == (version == 3)
    )
