import importlib.util
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from edge.base.spikes import Spikes
from edge.lab.formats.read import read_recording
from edge.lab.formats.write import write_spikes


@pytest.fixture(scope="module")
def emg():
    """openhdemg's own functions, without the dialogs and plots that need a desktop."""
    if not (spec := importlib.util.find_spec("openhdemg")):
        pytest.skip("openhdemg is not installed; scripts/test.sh tries to")
    for name in ("pandas", "scipy.signal", "scipy.stats", "scipy.io", "scipy.fftpack"):
        importlib.import_module(name)  # before the patch, which would unload them
    unused = ("tkinter", "matplotlib", "matplotlib.pyplot", "sklearn", "sklearn.svm")
    functions = {}
    with mock.patch.dict(sys.modules, {name: mock.MagicMock() for name in (*unused, "openhdemg")}):
        for name in ("electrodes", "mathtools", "tools", "openfiles"):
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
