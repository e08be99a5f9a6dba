import os
import struct
import tracemalloc

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.lab.formats.read import read_recording
from tests.edge.lab.formats.samples import FORCE, SOL, TA, K, N, holds


def edf(
    unit=b"uV", low=b"-3276.8", high=b"3276.7", n_records=2, duration=b"0.15", per_record=N // 2
):
    fields = [
        (b"0", 8),
        (b"X", 160),
        (b"01.01.2509.00.00", 16),
        (b"512", 52),
        (b"%d" % n_records, 8),
    ]
    fields += [(duration, 8), (b"1", 4), (b"EMG", 96), (unit, 8), (low, 8), (high, 8)]
    fields += [(b"-32768", 8), (b"32767", 88), (b"%d" % per_record, 40)]
    return b"".join(text.ljust(width) for text, width in fields) + (10 * TA).astype("<i2").tobytes()


@pytest.mark.parametrize(
    "data",
    [
        edf(low=b"-3276,8", high=b"3276,7", duration=b"0,15"),
        *(edf(unit="μV".encode(code)) for code in ("utf-8", "shift_jis")),
        *(edf(unit="µV".encode(code)) for code in ("utf-8", "latin-1", "cp437")),
        edf() + bytes(100),
        edf() + bytes(1300),
        edf(n_records=-1),
    ],
    ids=range(9),
)
def test_edf_as_programs_write_it(tmp_path, data):
    (tmp_path / "a.edf").write_bytes(data)
    recording = read_recording(tmp_path / "a.edf")
    holds(recording, 2000, TA)
    assert recording.physical and bool(recording.warnings) == (len(data) > len(edf()))


@pytest.mark.parametrize("high", [b"-3276.8", b"n/a"])
def test_an_edf_without_a_range_is_not_labelled_in_volts(tmp_path, high):
    (tmp_path / "a.edf").write_bytes(edf(high=high))
    recording = read_recording(tmp_path / "a.edf")
    assert not recording.physical and "counts" in recording.warnings[0]


WAV = struct.pack(
    "<4sI8sIHHIIHH4sI",
    b"RIFF",
    0,
    b"WAVEfmt ",
    16,
    1,
    1,
    10000,
    20000,
    2,
    16,
    b"data",
    1_200_000_000,
)


@pytest.mark.parametrize(
    ("name", "head"), [("a.wav", WAV), ("a.edf", edf(n_records=60000, per_record=10000))], ids="we"
)
def test_an_oversized_file_is_refused_from_its_header(tmp_path, name, head):
    (tmp_path / name).write_bytes(head)
    os.truncate(tmp_path / name, 1_200_001_000)  # sparse
    tracemalloc.start()
    with pytest.raises(InputError, match="600,000,000 values"):
        read_recording(tmp_path / name)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 5e7


def test_a_lack_of_memory_is_named(refused, monkeypatch):
    np.save("a.npy", TA)
    monkeypatch.setattr(np, "load", lambda *_, **__: np.zeros(1 << 58))
    assert "not enough memory" in refused("info", "a.npy")


def test_wfdb_with_several_samples_a_frame_and_skew(tmp_path):
    late = np.append([0, 0], SOL[:-2])
    frames = np.column_stack([TA.reshape(-1, 2), FORCE[::2] * 100, late.reshape(-1, 2)])
    (2 * frames).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(
        f"a 3 1000 {N // 2}\na.dat 16x2 2/uV\na.dat 16 200/N 16 0 0 0 0 Grip\na.dat 16x2:1 2/uV\n"
    )
    recording = read_recording(tmp_path / "a.hea")
    holds(recording, 2000, TA, np.append(SOL[:-2], [np.nan] * 2))
    assert recording.others[recording.force_name] == pytest.approx(FORCE, abs=0.02)


def write_rhd(path, ticks):
    """Version 1.3: two amplifier channels and one of the board's, in blocks of 60 samples."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    head = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, 2000, 0, *[0] * 6, 0, 0, 0) + 3 * text("")
    head += struct.pack("<3h", 0, 0, 1) + text("Port A") + text("A") + struct.pack("<3h", 1, 3, 2)
    for k, (name, kind) in enumerate([("A-000", 0), ("A-001", 0), ("ADC-00", 3)]):
        head += 2 * text(name) + struct.pack("<10h2f", k, k, kind, 1, k, *[0] * 7)
    counts = np.rint(np.stack([TA, SOL, SOL]) / 0.195 + 32768).astype("<u2")
    blocks = [
        ticks[k : k + 60].astype("<i4").tobytes() + counts[:, k : k + 60].tobytes()
        for k in range(0, N, 60)
    ]
    path.write_bytes(head + b"".join(blocks))


def test_intan(tmp_path):
    write_rhd(path := tmp_path / "a.rhd", K)
    holds(recording := read_recording(path), 2000, TA, SOL)
    assert recording.physical and recording.columns[2].taken_for == "other"
    write_rhd(path, K + 50 * (K >= 300))
    holds(read_recording(path, channel="A-001"), 2000, np.insert(SOL, 300, [np.nan] * 50))
    os.truncate(path, path.stat().st_size - 99)
    with pytest.raises(InputError, match="truncated"):
        read_recording(path)
