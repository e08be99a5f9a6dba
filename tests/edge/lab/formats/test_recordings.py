import io
import struct
import tarfile
from pathlib import Path

import edfio
import numpy as np
import pytest
from scipy.io import savemat, wavfile

from edge.base.errors import InputError
from edge.lab.formats.read import read_recording
from tests.support import shared

UV = np.random.default_rng(0).integers(-3000, 3000, 2000) * 0.5


T = np.arange(2000) / 10000


def rows(separator, *columns, comma=False):
    text = "".join(
        separator.join(f"{v:.10g}" for v in row) + "\n" for row in zip(*columns, strict=True)
    )
    return text.replace(".", ",") if comma else text


DELSYS = (
    "Application:, Trigno Discover (1.6)\nDate/Time:, 1/2/2024 3:04:05 PM\nCollection Length (seconds):, 0.2\n"
    "Biceps (51), , , \nsensor mode: 5, , , \nEMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n"
    ", 10000 Hz, , 148.1481 Hz\n, 0.0001 s, , 0.00675 s\n"
)


TABLES = {
    "plain": "time (s),EMG (uV)\n" + rows(",", T, UV),
    "shouting": "TIME [MS]\tEMG [MV]\n" + rows("\t", 1000 * T, UV / 1000),
    "german": "Messung 3\n\nZeit;Spannung in µV\n;\n" + rows(";", 1000 * T + 7000, UV, comma=True) + ";\n\n",
    "japanese": "時間,筋電 (V)\n" + rows(",", T, UV / 1e6),
    "units row": "t emg force\ns mV N\n" + rows(" ", T, UV / 1000, UV),
    "counter": "# sampling rate: 10 kHz\nn,emg_uV\n" + rows(",", range(2000), UV),
    "one column": "fs = 10000\nEMG (mV)\n" + rows(";", UV / 1000, comma=True),
    "quoted": '"t (s)","EMG (uV)"\n' + "".join(f'"{t:.4f}"|"{v}"\n' for t, v in zip(T, UV, strict=True)).replace(".", ",").replace("|", ","),
    "thousands": "t (s)\tEMG (uV)\n" + "".join(f"{t:.4f}\t{v:,.1f}\n" for t, v in zip(T, UV, strict=True)),
    "delsys": DELSYS + rows(", ", T[:30], UV[:30] / 1000, T[:30] * 67.5, UV[:30]) + rows(", ", T[30:], UV[30:] / 1000).replace("\n", ", , \n"),
    "emgworks": "Label: EMG 1 Sampling frequency: 1.000000e+004 Number of points: 2000\nX[s],EMG 1 [V]\n" + rows(",", T, UV / 1e6),
    "noraxon": '"type","name","time_units","begin_time","frequency","count","units"\n"signal","RT Biceps","s","0.0","10000.0","2000","uV"\n\n"time","value"\n' + rows(",", T, UV),
    "labchart": "Interval=\t0.0001 s\nExcelDateTime=\t4.3e+04\t1/2/2019 10:00\nTimeFormat=\tStartOfBlock\nChannelTitle=\tBiceps\nRange=\t10.000 mV\n" + rows("\t", T, UV / 1000).replace("\n", "\t#* go\n", 1),
}  # fmt: skip


def assert_clean(recording):
    assert (recording.rate_hz, recording.physical) == (10000, True)
    assert recording.signal == pytest.approx(UV, abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_however_it_was_saved(tmp_path, name, encoding):
    (tmp_path / "a.csv").write_bytes(TABLES[name].replace("\n", "\r\n").encode(encoding, "replace"))
    assert_clean(read_recording(tmp_path / "a.csv"))


def test_rounded_times_give_the_exact_rate_and_no_gap(tmp_path):
    times = np.round(np.arange(40000) / 23437.5, 5)
    (tmp_path / "a.txt").write_text(rows("\t", times, np.resize(UV, 40000)))
    recording = read_recording(tmp_path / "a.txt")
    assert (
        recording.rate_hz == 23437.5 and len(recording.signal) == 40000 and not recording.physical
    )


def test_missing_rows_and_cells_are_gaps(myoedge, workdir):
    lines = TABLES["plain"].split("\n")
    lines[101], lines[102] = "0.01,", "0.0101,NaN"
    Path("a.csv").write_text("\n".join(lines[:501] + lines[502:1001] + lines[1101:]))
    facts = myoedge("info", "a.csv", "--json").json
    assert facts["rate_hz"] == 10000 and facts["gaps_s"] == [
        [0.01, 0.0102],
        [0.05, 0.0501],
        [0.1, 0.11],
    ]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("EMG (uV)\n" + rows(",", UV), "--rate"),
        ("n,EMG (uV)\n" + rows(",", range(2000), UV), "--rate"),
        (rows(";", UV + 0.25, comma=True), "--decimal"),
        (TABLES["plain"] + rows(",", T, UV), "one block"),
        (TABLES["plain"].replace("0.05,", "0.05,x"), "line 502"),
        (TABLES["plain"].replace("\n0,", "\nabout 0.0,"), "line 2"),
        ("Dear diary\n" * 20, "no table"),
        ("EMG," * 1099 + "EMG\n" + rows(",", *[UV[:9]] * 1100), "limit of 1024"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_names_the_remedy(refused, text, remedy):
    Path("a.csv").write_text(text)
    assert remedy in refused("calibrate", "a.csv", "-o", "new.npz")


def write_edf(path):
    kind, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    emg = signal(
        UV,
        10000,
        label="EMG",
        physical_dimension="uV",
        physical_range=(-16000, 16000),
        digital_range=(-32000, 32000),
    )
    kind(
        [emg, signal(UV[:20], 100, label="Force", physical_dimension="N")], data_record_duration=0.1
    ).write(path)


def write_otb(path):
    about = (
        '<Device Name="QUATTROCENTO;1" SampleFrequency="10000" DeviceTotalChannels="2" ad_bits="16"><Channels>'
        '<Adapter ID="AdapterControl" ChannelStartIndex="0"><Channel Index="0"/></Adapter>'
        '<Adapter ID="AD1x16" ChannelStartIndex="1"><Channel Index="0"/></Adapter></Channels></Device>'
    )
    frames = np.stack([T, np.round(UV / 0.50863)], axis=1).astype("<i2")
    with tarfile.open(path, "w") as archive:
        for name, data in (("1.xml", about.encode()), ("1.sig", frames.tobytes())):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def write_smr(path):
    from neo.rawio import spike2rawio as son

    def packed(fields, size, **values):
        record = np.zeros(1, fields)
        for name, value in values.items():
            record[name] = value
        return record.tobytes().ljust(size, b"\0")

    head = packed(
        son.headerDescription,
        512,
        system_id=6,
        us_per_time=1,
        time_per_adc=1,
        channels=1,
        dtime_base=1e-6,
    )
    channel = packed(
        son.channelHeaderDesciption1,
        0,
        kind=1,
        firstblock=1024,
        lastblock=1024,
        blocks=1,
        l_chan_dvd=100,
        title=b"\3EMG",
    )
    channel += struct.pack("<ff6sh", 6553.6 / 2000, 0, b"\2mV", 1)
    block = packed(
        son.blockHeaderDesciption, 0, pred_block=-1, succ_block=-1, end_time=199900, items=2000
    )
    path.write_bytes((head + channel).ljust(1024, b"\0") + block + (2 * UV).astype("<i2").tobytes())


WRITERS = {
    "a.edf": (write_edf, {}),
    "a.bdf": (write_edf, {}),
    "a.otb+": (write_otb, {}),
    "a.smr": (write_smr, {}),
    "a.mat": (
        lambda p: savemat(p, {"emg": UV[None] / 1000, "t": T, "Fs": np.uint16(10000)}),
        {"unit": "mV"},
    ),
    "a.npy": (
        lambda p: np.save(p, np.stack([T, UV])),
        {"unit": "uV", "rate_hz": 10000, "channel": 1},
    ),
    "a.wav": (lambda p: wavfile.write(p, 10000, (UV / 1e6).astype("f4")), {"unit": "V"}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_formats_whole_and_truncated(tmp_path, name):
    (write, options), path = WRITERS[name], tmp_path / name
    write(path)
    recording = read_recording(path, **options)
    assert recording.physical and recording.rate_hz == pytest.approx(10000)
    assert recording.signal == pytest.approx(UV, abs=0.27)
    for kept in (0.02, 0.4):
        write(path)
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
        with pytest.raises(InputError, match="truncated"):
            read_recording(path, **options)


def test_a_spike_recorder_file():
    recording = read_recording(shared("data/spikerbox/pulse_1.wav"))
    assert (recording.rate_hz, len(recording.signal), recording.physical) == (44100, 94208, False)


def test_a_table_gives_the_discharges_of_the_clean_record(myoedge, workdir):
    signal = read_recording("rec.hea").signal.astype(float)
    text = "Temps (ms);EMG (mV)\n" + rows(
        ";", np.arange(len(signal)) / 10, signal.round(1) / 1000, comma=True
    )
    Path("rec.csv").write_text(text, "utf-16")
    for name in ("hea", "csv"):
        myoedge("decompose", f"rec.{name}", "-m", "model.npz", "-o", f"{name}.tsv")
    assert Path("hea.tsv").read_text() == Path("csv.tsv").read_text()


def test_a_file_without_a_unit_works_unless_the_model_has_another_scale(
    myoedge, refused, simulation
):
    wavfile.write("a.wav", 10000, (simulation.recording.signal * 10).astype(np.int16))
    assert "no physical unit" in refused("decompose", "a.wav", "-m", "model.npz", "-o", "out.tsv")
    assert myoedge("calibrate", "a.wav", "-o", "own.npz").status == 0
    assert "no physical unit" in refused("decompose", "rec.hea", "-m", "own.npz", "-o", "out.tsv")
    assert (
        myoedge("decompose", "a.wav", "-m", "own.npz", "-o", "out.tsv", "--json").json["spikes"]
        > 400
    )
