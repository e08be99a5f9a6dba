import numpy as np
import pytest

from edge.lab.formats.read import read_spikes
from edge.lab.formats.spike_table import write_table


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


def test_a_repeated_row_counts_once(tmp_path, caplog):
    (tmp_path / "a.tsv").write_text("onset\tunit_id\n0.1\t1\n0.1\t2\n0.2\t1\n0.100001\t1\n")
    spikes = read_spikes(tmp_path / "a.tsv")
    assert (spikes.onset_s.tolist(), spikes.unit_id.tolist()) == ([0.1, 0.1, 0.2], [1, 2, 1])
    assert "1 rows repeat a discharge" in caplog.text
