"""Nothing becomes EMG, or vanishes, without a word."""

import io
import tarfile

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from edge.api import InputError, read_recording
from tests.edge.lab.formats.samples import FORCE, SOL, TA, K, N, holds, rows

ENVELOPE = np.convolve(np.abs(TA), np.ones(40) / 40)[:N]


@pytest.fixture
def mat(tmp_path):
    def read(**variables):
        savemat(tmp_path / "a.mat", variables)
        return read_recording(tmp_path / "a.mat")

    return read


@pytest.mark.parametrize(
    "name", ["EMG envelope", "EMG_RMS", "RMS EMG1", "Flow", "ax", "status byte", "IPT 3"]
)
def test_a_name_sets_a_channel_aside(opened, name):
    holds(opened(f"EMG,{name}\n" + rows(TA, SOL), rate_hz=1000), 1000, TA)


def test_an_unnamed_envelope_is_set_aside_with_a_warning(opened):
    recording = opened(rows(TA + 512, ENVELOPE), rate_hz=1000)
    holds(recording, 1000, TA + 512)
    assert (
        "column 2 is left aside, as it looks like another channel's envelope"
        in recording.warnings[0]
    )


def test_a_drifting_contact_is_no_envelope(opened):
    drifting = SOL + 300 + 5 * K
    holds(opened(rows(TA, drifting), rate_hz=1000), 1000, TA, drifting)


def test_pulses_and_status_bytes_are_set_aside_and_a_dead_contact_stays(opened):
    pulses, status = np.where(K % 9 == 0, 0.9 + SOL / 999, 0), np.where(K % 10, 0, TA % 256)
    recording = opened(rows(TA, 0 * K, SOL, pulses, 192 + 0 * K, status, 0 * K), rate_hz=250)
    holds(recording, 250, TA, 0 * K, SOL)
    assert "column 4, like 1 more, is left aside" in recording.warnings[0]


def test_a_stranger_beside_a_named_channel_is_mentioned(opened):
    assert (
        "Sensor B is taken for EMG"
        in opened("EMG,Sensor B\n" + rows(TA, SOL), rate_hz=1000).warnings[0]
    )


def test_values_among_words_are_mentioned(opened):
    recording = opened(rows([f"a:{value:g}" for value in FORCE], TA, SOL), rate_hz=1000)
    assert "column 1 is left aside, as its cells mix words and numbers" in recording.warnings[0]


@pytest.mark.parametrize("labels", [(), ("TA", "SOL")])
def test_channels_in_rows(opened, labels):
    table = rows(*[labels] * bool(labels), *np.transpose([TA, SOL]))
    recording = opened("Subject 3, trial 2\n\n" + table, rate_hz=1000)
    holds(recording, 1000, TA, SOL)
    assert "rows are taken for channels" in recording.warnings[0]


def test_a_short_block_of_labchart_is_mentioned(opened):
    head = "Interval=\t0.001 s\nChannelTitle=\tTA\nRange=\t10.000 mV\n"
    short, whole = (rows(K[:n] / 1000, TA[:n] / 1000, separator="\t") for n in (3, N))
    recording = opened(head + short + head + whole)
    holds(recording, 1000, TA)
    assert "block 1 has under 6 rows" in recording.warnings[0]


@pytest.mark.parametrize("rate", ["frequency", "sF"])
def test_a_channel_that_is_a_sample_short_stays(mat, rate):
    recording = mat(emg1=TA, emg2=SOL[:-1], emg3=SOL[:200], **{rate: 2000})
    holds(recording, 2000, TA, np.append(SOL[:-1], np.nan))
    assert "emg2 is 1 samples short" in recording.warnings[0]
    assert "emg3 is left aside" in recording.warnings[1]


def test_a_cell_array_of_vectors_outweighs_a_matrix_of_sources(mat):
    grid = np.empty((2, 2), object)
    grid[0, 0], grid[1, 0], grid[0, 1], grid[1, 1] = np.zeros(0), TA, SOL, -TA
    holds(mat(SIG=grid, sources=np.array([SOL, TA]), fsamp=2048), 2048, TA, SOL, -TA)


def test_a_third_dimension_holds_blocks(mat, tmp_path):
    stack = np.dstack([np.transpose([TA, SOL]), np.transpose([SOL, TA]), np.transpose([TA, TA])])
    recording = mat(session={"tdata": stack, "sF": 1000})
    assert "2 channels in 3 blocks" in " ".join(recording.warnings)
    holds(read_recording(tmp_path / "a.mat", channel="block 2"), 1000, SOL, TA)


def test_no_refusal_offers_a_choice_that_is_not_there(mat):
    with pytest.raises(InputError, match="check the export"):
        mat(cube=np.zeros((200, 2, 2, 2)))


def test_surface_emg_is_told_of_amplitudes(refused, workdir):
    (workdir / "a.csv").write_text("EMG\n" + rows(np.tile(TA, 9)))
    assert "--amplitudes" in refused("calibrate", "a.csv", "--rate", 1000, "-o", "new.npz")


def test_an_array_of_characters_in_three_dimensions_spoils_no_file(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["emg"], file["fs"], file["notes"] = TA[None], [[1000.0]], np.full((2, 3, 4), 97, "u2")
        file["notes"].attrs["MATLAB_class"] = b"char"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    holds(read_recording(path), 1000, TA)


def test_behind_a_syncstation_each_adapter_has_its_own_factor(tmp_path):
    adapters = "".join(
        f'<Adapter ID="{name}" ChannelStartIndex="{k}"><Channel ID="E" Index="0"/></Adapter>'
        for k, name in enumerate(("Quattro+", "Muovi"))
    )
    device = 'Name="SYNCSTATION" SampleFrequency="2000" DeviceTotalChannels="2"'
    members = {
        "a.xml": f"<Device {device}><Channels>{adapters}</Channels></Device>".encode(),
        "a.sig": np.transpose([2 * TA, 2 * SOL]).astype("<i2").tobytes(),
    }
    with tarfile.open(tmp_path / "a.otb+", "w") as archive:
        for name, data in members.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    holds(read_recording(tmp_path / "a.otb+"), 2000, 2 * TA * 0.24928, 2 * SOL * 0.28610)


@pytest.mark.parametrize("span", [(-3276.8, 3276.7), (-100, 1500)])
def test_zeros_that_fill_the_last_record_are_left_out(tmp_path, span):
    padded = np.append(TA + 800, np.zeros(1000 - N))
    signal = edfio.EdfSignal(padded, 1000, label="TA", physical_dimension="uV", physical_range=span)
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    holds(recording := read_recording(tmp_path / "a.edf"), 1000, TA + 800)
    assert "last 0.4 s are zeros" in recording.warnings[0]
