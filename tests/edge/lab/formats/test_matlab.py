import h5py
import numpy as np
import pytest
from scipy.io import savemat

from edge.base.errors import InputError
from edge.lab.formats.read import read_recording
from tests.edge.lab.formats.samples import FORCE, SOL, TA, K, N, holds


def save_v73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            for key, field in value.items():
                put(group.require_group(name), key, field)
            return group[name]
        value = np.asarray(value)
        if value.dtype == object:
            refs = group.file.require_group("#refs#")
            cells = [put(refs, str(len(refs)), cell).ref for cell in value.ravel()]
            kind, data = "cell", np.array([cells], h5py.ref_dtype)
        elif value.dtype.kind == "U":
            kind, data = "char", np.array([list(map(ord, row)) for row in value.ravel()], "u2")
        else:
            kind, data = "double", np.atleast_2d(value)
        group[name] = data.T
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def cell(*values):
    return np.array(values, object)


def spike2(title, values):
    return {
        "title": title,
        "interval": 0.0005,
        "scale": 5e-4,
        "offset": 0.0,
        "units": "mV",
        "values": values,
    }


BOTH = np.stack([TA, SOL])
FILES = {
    "labchart": {
        "data": np.concatenate([TA / 1e6, FORCE, SOL / 1e3]),
        "datastart": [1.0, N + 1, -1, 2 * N + 1],
        "dataend": [N, 2.0 * N, -1, 3 * N],
        "samplerate": [2000.0, 2000, 0, 2000],
        "titles": ["TA  ", "Grip", "Off ", "SOL "],
        "unittext": ["V ", "N ", "mV"],
        "unittextmap": [1.0, 2, -1, 3],
    },
    "spike2": {
        "a_Ch1": spike2("TA", TA / 1e3),
        "a_Ch2": spike2("SOL", (2 * SOL).astype("i2")),
        "a_Ch31": {"title": "Keyboard", "times": K / 10},
    },
    "biopac": {
        "data": np.stack([TA, FORCE, SOL]).T,
        "labels": ["TA  ", "Grip", "SOL "],
        "units": ["uV", "Kg", "uV"],
        "isi": 0.5,
        "isi_units": "ms",
    },
    "otbiolab": {
        "Data": np.stack([TA, SOL, FORCE]).T,
        "Description": cell("a (1)[uV]", "a (2)[uV]", "acquired data[ %(MVC)]"),
        "SamplingFrequency": 2000.0,
    },
    "muedit": {
        "signal": {"data": BOTH, "fsamp": 2000.0, "path": FORCE, "target": K / 9, "aux": TA}
    },
    "named": {"emg": BOTH.T, "kin": np.tile(TA, (5, 1)), "fs_kin": 100.0, "fs_emg": 2000.0},
    "vectors": {"TA": TA, "force": FORCE, "WSOL": SOL, "time": K / 2000, "window": TA[:128]},
    "nested": {
        "emg": {"data": BOTH, "Fs": 2000.0},
        "imu": {"data": np.tile(TA, (6, 1)), "Fs": 90.0},
    },
    "labelled": {
        "x": np.stack([TA, SOL, TA]),
        "labels": cell("TA", "SOL", "Torque"),
        "srate": 2000.0,
    },
    "a time column": {"x": np.stack([K / 2000, TA, SOL]).T, "cube": np.zeros((100, 3, 3))},
}


@pytest.mark.parametrize("save", [savemat, save_v73])
@pytest.mark.parametrize("layout", FILES)
def test_layouts_in_each_version(tmp_path, layout, save):
    save(tmp_path / "a.mat", FILES[layout])
    recording = read_recording(tmp_path / "a.mat")
    holds(recording, 2000, TA, SOL)
    assert recording.physical == (layout in ("labchart", "spike2", "biopac", "otbiolab"))
    if layout in ("labchart", "biopac", "otbiolab", "muedit", "vectors"):
        assert recording.others[recording.force_name] == pytest.approx(FORCE)


def test_two_likely_matrices_are_told_and_either_can_be_picked(tmp_path):
    savemat(path := tmp_path / "a.mat", {"raw": BOTH, "filtered": -BOTH, "fs": 2000})
    assert "raw, filtered" in read_recording(path).warnings[0]
    holds(read_recording(path, channel="filtered"), 2000, -TA, -SOL)


def test_labchart_blocks(tmp_path):
    variables = {"data": np.append(TA, SOL), "datastart": [1, N + 1], "dataend": [N, 2 * N]}
    savemat(path := tmp_path / "a.mat", variables | {"titles": "EMG", "samplerate": [2000, 2000]})
    holds(read_recording(path), 2000, np.concatenate([TA, np.full(2000, np.nan), SOL]))


@pytest.mark.parametrize("save", [lambda *a: savemat(*a, do_compression=True), save_v73])
def test_a_struct_that_is_too_large_is_not_loaded(tmp_path, monkeypatch, save):
    save(tmp_path / "a.mat", {"signal": {"data": np.zeros(5000)}})
    monkeypatch.setattr("edge.base.recording.MAX_VALUES", 1000)
    monkeypatch.setattr("scipy.io.matlab.loadmat", None)
    monkeypatch.setattr("edge.lab.formats.matlab.load._plain", None)
    with pytest.raises(InputError, match="over the limit"):
        read_recording(tmp_path / "a.mat")


def test_an_otbiolab_export_may_give_its_rate_another_name(tmp_path):
    variables = dict(FILES["otbiolab"])
    variables["fsamp"] = variables.pop("SamplingFrequency")
    savemat(tmp_path / "a.mat", variables)
    holds(read_recording(tmp_path / "a.mat"), 2000, TA, SOL)
