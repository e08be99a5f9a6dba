"""What the page keeps on the disk."""

import shutil

import pytest

from edge.base.errors import InputError
from edge.config.settings import ConfigFile, load_config
from edge.config.tuning import write_tuning
from edge.config.wiring import note_wiring
from edge.decode.model_file import save_model
from edge.lab.rig.rig import Rig
from edge.page.results import add_row, read_results
from edge.runtime.setup import Setup
from tests.support import FIXTURES


@pytest.fixture
def rig(workdir, simulation):
    rig = Rig(workdir, simulation.recording)
    rig.configure()
    return rig


def test_tuning_lies_over_the_file_until_that_key_is_edited(rig):
    shutil.copy(FIXTURES / "tuning-v1.json", "model.tuning.json")
    config = load_config(rig.config_path)
    assert (config.control.gain, config.hand.current_limit_ma, config.learn) == (1.2, 40, False)
    config = rig.configure({"control": {"gain": 0.5}})
    assert (config.control.gain, config.hand.current_limit_ma) == (0.5, 40)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"format_version": 2}',
        '{"format_version": 1, "keys": {"hand.port": {"value": "x", "file": null}}}',
        '{"format_version": 1, "keys": {"control.gain": {"value": NaN, "file": null}}}',
    ],
)
def test_damaged_tuning_is_named(rig, workdir, refused, text):
    (workdir / "model.tuning.json").write_text(text)
    assert "model.tuning.json" in refused("run", "-c", rig.config_path)


def test_a_model_that_was_exchanged_by_hand_gets_its_own_wiring(rig, workdir, nerves):
    file = ConfigFile(rig.config_path)
    tuning = {"control.mode": "functions", "control.functions": {"fist": "close"}}
    write_tuning(file.tuning_path, file.table, tuning)
    assert Setup(rig.config_path, may_lack_model=False).config.control.mode == "proportional"
    write_tuning(file.tuning_path, file.table, tuning)
    save_model(nerves[2], "model.npz")
    (folder := workdir / "model.fittings/0001").mkdir(parents=True)
    note_wiring(folder, nerves[2], wiring := {"close": "index", "open": "little"})
    control = Setup(rig.config_path, may_lack_model=False).config.control
    assert (control.mode, dict(control.functions)) == ("functions", wiring)


def test_without_a_page_or_a_folder_a_missing_model_is_a_mistake(rig, workdir, refused):
    (workdir / "model.npz").unlink()
    assert "does not exist" in refused("run", "-c", rig.config_path)
    assert "start the service" in refused("link", "-c", rig.config_path)
    rig.configure({"model": "typo/model.npz"})
    assert "does not exist" in refused("run", "-c", rig.config_path, "--web", "0")


def test_results_outlast_a_spreadsheet(tmp_path):
    path = tmp_path / "results.tsv"
    text = (FIXTURES / "practice-v1.tsv").read_text()
    saved = text.replace("\t", ";").replace(".", ",").replace("overshoots", "overshoots;note")
    path.write_bytes(saved.replace("0,25", "0,25;tired").replace("\n", "\r\n").encode("utf-16"))
    row = {
        "date": "2027-01-02",
        "attempts": 3,
        "completion_s": None,
        "overshoots": 1,
        "kind": "grid",
    }
    add_row(path, row)
    first, second = read_results(path)
    assert [first] == read_results(FIXTURES / "practice-v1.tsv") and first["completion_s"] == 2.5
    assert (second["attempts"], second["completion_s"]) == (3, None) and "tired" in path.read_text()
    assert (first["kind"], second["kind"]) == ("", "grid")
    path.write_text("my notes")
    with pytest.raises(InputError, match="heading"):
        add_row(path, row)
    assert path.read_text() == "my notes"
