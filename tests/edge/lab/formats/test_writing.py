import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from edge.lab.formats.read import read_spikes


@pytest.fixture
def written(myoedge, workdir):
    for name in ("a.json", "a.tsv", "b.tsv", "a.eaf"):
        assert myoedge("decompose", "rec.hea", "-m", "model.npz", "-o", name).status == 0
    return read_spikes("a.tsv")


def test_the_sidecar_and_the_annotation_file(written, model):
    assert json.loads(Path("b.json").read_text())["unit_id"]["Levels"]["1"] == "trusted"
    assert Path("a.json").read_bytes()[:2] == b"\x1f\x8b"  # no sidecar has replaced it
    assert np.array_equal(read_spikes("a.eaf").onset_s, written.onset_s)
    template = ElementTree.parse("a.eaf").find(".//{*}template/{*}I1")
    data = np.array(template.find("{*}data").text.split(), float)
    assert (
        np.abs(data).argmax() == int(template.find("{*}index").text)
        and "/>" not in Path("a.eaf").read_text()
    )
