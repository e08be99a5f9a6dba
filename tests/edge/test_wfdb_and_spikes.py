import numpy as np
import pytest
import wfdb

from edge.errors import InputError
from edge.formats.read import read_recording, read_spikes
from edge.formats.spike_table import write_table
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


def test_eaf_columns_go_by_its_header(tmp_path):
    (tmp_path / "a.eaf").write_text(
        '<f xmlns="x"><emglab_spike_header><unit/><chan/><time/></emglab_spike_header>'
        "<emglab_spike_events>\n3 1 0.5\n<!-- note -->\n2 1 0.25\n</emglab_spike_events></f>"
    )
    spikes = read_spikes(tmp_path / "a.eaf")
    assert (spikes.onset_s.tolist(), spikes.unit_id.tolist()) == ([0.25, 0.5], [2, 3])


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\t", ",").upper().encode(),
        lambda text: ("Séance 3\n\n" + text.replace("\t", ";").replace(".", ",") + ";;;;\n").encode(
            "cp1252"
        ),
        lambda text: (text + "1.5\t2\t0\tn/a\ttask\n").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, simulation, resave):
    path = tmp_path / "s.tsv"
    write_table(path, simulation.reference, 10000)
    path.write_bytes(resave(path.read_text()))
    spikes = read_spikes(path)
    assert spikes.onset_s == pytest.approx(simulation.reference.onset_s, abs=1e-6)
    assert np.array_equal(spikes.unit_id, simulation.reference.unit_id)
