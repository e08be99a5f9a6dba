import numpy as np
import pytest
import wfdb

from edge.base.errors import InputError
from edge.lab.formats.read import read_recording
from tests.support import shared


@pytest.mark.parametrize(
    ("name", "rate_hz", "n", "first_uv"),
    [
        ("emglab/R00108", 10000, 100000, [-170, -192, -194]),
        ("clinical/N2001C01BB51", 23437.5, 262124, [0.0763, 1.0681, -5.6458]),
        ("clinical/emg_healthy", 4000, 50860, [-33.3, -35, -35]),
    ],
)
def test_real_records(name, rate_hz, n, first_uv):
    recording = read_recording(shared(f"data/{name}.hea"))
    assert (recording.rate_hz, len(recording.signal)) == (rate_hz, n)
    assert recording.signal[:3] == pytest.approx(first_uv, abs=1e-4)


@pytest.mark.parametrize("storage", ["16", "212", "24", "32"])
@pytest.mark.parametrize("width", [1, 3])
def test_what_the_wfdb_package_writes(tmp_path, storage, width):
    counts, names = (
        np.random.default_rng(0).integers(-2000, 2000, (101, width)),
        list("abc"[:width]),
    )
    wfdb.wrsamp(
        "r", 5000.5, ["mV"] * width, names, d_signal=counts, fmt=[storage] * width,
        adc_gain=[250] * width, baseline=[7] * width, write_dir=str(tmp_path),
    )  # fmt: skip
    assert np.array_equal(read_recording(tmp_path / "r.hea").samples, (counts - 7) * 4)
    assert np.array_equal(
        read_recording(tmp_path / "r.hea", channel=names[-1].upper()).signal,
        (counts[:, -1] - 7) * 4,
    )


def test_the_wfdb_package_reads_what_we_write(workdir, simulation):
    assert np.abs(wfdb.rdrecord("rec").p_signal - simulation.recording.samples).max() < 0.051


def test_nothing_missing_from_a_header_is_guessed(tmp_path):
    np.array([5, -32768, 9], ">i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1\rr.dat 61")
    with pytest.raises(InputError, match="--rate"):
        read_recording(tmp_path / "r.hea")
    recording = read_recording(tmp_path / "r.hea", rate_hz=8000)
    assert not recording.physical and np.array_equal(
        recording.signal, [5, np.nan, 9], equal_nan=True
    )
