import importlib.util
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from edge.base.spikes import Spikes
from edge.decode.model_file import load_model, save_model
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.formats.write import write_spikes
from edge.lab.scoring import score
from tests.support import real_grid, shared


@pytest.fixture(scope="module")
def emg():
    """openhdemg's own functions, without the dialogs and plots that need a desktop."""
    if not (spec := importlib.util.find_spec("openhdemg")):
        pytest.skip("openhdemg is not installed; scripts/test.sh tries to")
    for name in (
        "pandas",
        "scipy.signal",
        "scipy.stats",
        "scipy.io",
        "scipy.fftpack",
        "scipy.spatial.distance",
    ):
        importlib.import_module(name)  # before the patch, which would unload them
    unused = ("tkinter", "matplotlib", "matplotlib.pyplot", "sklearn", "sklearn.svm")
    functions = {}
    with mock.patch.dict(sys.modules, {name: mock.MagicMock() for name in (*unused, "openhdemg")}):
        for name in ("electrodes", "mathtools", "tools", "openfiles", "analysis"):
            module = sys.modules[f"openhdemg.library.{name}"] = ModuleType(name)
            source = Path(spec.origin).parent / f"library/{name}.py"
            exec(source.read_text("utf-8"), vars(module))
            functions |= vars(module)
    return SimpleNamespace(**functions)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("with_force", [True, False])
def test_its_tools_work_on_a_needle_export(emg, myoedge, workdir, simulation, model, with_force):
    signal, force = simulation.recording.signal[:30000], np.linspace(0, 20, 30000)
    columns = np.column_stack([signal, force][: 1 + with_force])
    np.savetxt("a.csv", columns, "%.4f", ",", header="EMG (uV)" + ",Force (N)" * with_force)
    assert (
        myoedge("decompose", "a.csv", "--rate", 1e4, "-m", "model.npz", "-o", "a.json").status == 0
    )
    opened, n_units = emg.emg_from_json("a.json"), len(model.units)
    assert (opened["FSAMP"], opened["RAW_SIGNAL"].shape) == (10000, (30000, 1))
    assert sum(map(len, opened["MUPULSES"])) == opened["BINARY_MUS_FIRING"].to_numpy().sum() > 50
    assert opened["REF_SIGNAL"].to_numpy().ravel() == pytest.approx(
        force[: 30000 * with_force], abs=1e-4
    )
    firsts = [pulses[0] for pulses in emg.sort_mus(opened)["MUPULSES"]]
    assert firsts == sorted(firsts) and len(firsts) == n_units
    assert emg.delete_mus(opened, 0)["NUMBER_OF_MUS"] == n_units - 1
    assert emg.resize_emgfile(opened, [5000, 20000])[0]["EMG_LENGTH"] == 15001


@pytest.mark.filterwarnings("ignore")
def test_a_silent_unit_keeps_its_place(emg, workdir, model):
    units = [replace(unit, unit_id=k) for unit, k in zip(model.units, (1, 2, 4), strict=False)]
    spikes = Spikes.of([0.1, 0.2, 0.3], [4, 1, 4])
    write_spikes("a.json", spikes, read_recording("rec.hea"), SimpleNamespace(units=units))
    opened = emg.emg_from_json("a.json")
    assert [list(pulses) for pulses in opened["MUPULSES"]] == [[2000], [], [1000, 3000]]
    assert list(opened["EXTRAS"]["unit_id"]) == [1, 2, 4]
    assert emg.sort_mus(opened)["NUMBER_OF_MUS"] == 3
    assert emg.delete_mus(opened, 1)["NUMBER_OF_MUS"] == 2
    assert emg.resize_emgfile(opened, [500, 2500])[0]["EMG_LENGTH"] == 2001


@pytest.mark.filterwarnings("ignore")
@pytest.mark.long
def test_a_real_grids_measures_are_openhdemgs_and_its_edits_come_back(emg, myoedge, workdir):
    grid = shared("data/grid/otb_testfile.mat")
    save_model(model := real_grid()[1], "grid.npz")
    assert all(22 < unit.pnr_db < 45 for unit in model.units)
    span = ("-m", "grid.npz", "--start", 4, "--stop", 20)
    said = myoedge("decompose", grid, *span, "-o", "a.json", "--json").json
    assert 0.3 < said["unexplained"] < 0.7 and said["signal_s"] == 16
    assert 4 <= read_spikes("a.json").onset_s[0] < 5
    opened = emg.delete_mus(emg.emg_from_json("a.json"), list(range(6, said["units"])))
    emg.save_json_emgfile(opened, "edited.json")
    shown = ("-m", "grid.npz", "--spikes", "edited.json", "-o", "r.html", "--json")
    units = myoedge("report", grid, *shown).json["units"]
    assert len(units) == 6 and (workdir / "r.html").stat().st_size < 1e6
    rates = emg.compute_dr(opened, event_="rec_derec")
    forces = emg.compute_thresholds(opened, type_="rel")
    variation = emg.compute_covisi(opened, event_="rec_derec", idr_range=[2.5, 1000])
    for k, (ours, marks) in enumerate(zip(units, opened["MUPULSES"], strict=True)):
        theirs = {
            "discharges": len(marks),
            "isi_cov": variation["COVisi_all"][k] / 100,
            "recruitment_hz": rates["DR_rec"][k],
            "release_hz": rates["DR_derec"][k],
            "recruitment_force": forces["rel_RT"][k],
            "release_force": forces["rel_DERT"][k],
            "sil": emg.compute_sil(opened["IPTS"][k], marks),
            "pnr_db": emg.compute_pnr(opened["IPTS"][k], marks, opened["FSAMP"]),
        }
        assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=2e-3)
        assert 22 < ours["pnr_db"] < 45 and 0.8 < opened["ACCURACY"][0][k] < 0.995
    refit = ("--spikes", "edited.json", "--start", 8, "--stop", 18, "-o", "refit.npz")
    assert myoedge("calibrate", grid, *refit).status == 0
    assert [unit.unit_id for unit in load_model("refit.npz").units] == [1, 2, 3, 4, 5, 6]
    myoedge("decompose", grid, "-m", "refit.npz", "--start", 8, "--stop", 20, "-o", "b.tsv")
    again = score(read_spikes("b.tsv"), read_spikes("edited.json"), start_s=9, max_lag_s=0.02)
    assert min(again.sensitivity, again.predictivity) > 95


def test_edits_show_in_the_report_and_convert(myoedge, refused, workdir, model):
    myoedge("decompose", "rec.hea", "-m", "model.npz", "-o", "a.json")
    assert myoedge("score", "a.json", "rec.eaf", "--json").json["sensitivity"] > 95
    found = read_spikes("a.json")
    edited = Spikes(found.onset_s, np.where(found.unit_id == 2, 40, found.unit_id))
    write_spikes("edited.tsv", edited, read_recording("rec.hea"), model)
    flags = ("rec.hea", "-m", "model.npz", "--spikes", "edited.tsv", "--json", "-o")
    units = myoedge("report", *flags, "r.html").json["units"]
    assert [unit["unit_id"] for unit in units] == [*edited.trains()] and "trusted" not in units[0]
    assert 0.08 < units[-1]["isi_cov"] < 0.25 and units[-1]["amplitude_uv"] > 100
    for name in ("b.eaf", "b.json"):
        assert myoedge("decompose", *flags, name).status == 0
        assert np.array_equal(read_spikes(name).trains()[40].round(3), found.trains()[2].round(3))
    (workdir / "cut.json").write_bytes((workdir / "a.json").read_bytes()[:5000])
    for name in ("cut.json", "edited.json"):  # the second is a sidecar
        assert "openhdemg" in refused("score", name, "rec.eaf")
