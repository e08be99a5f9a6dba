import importlib.util
import json
import sys
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest

from edge.formats.read import read_spikes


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


def test_openhdemg_opens_its_file(written):
    """Its reader alone is loaded: the package's dialogs and plots need a desktop."""
    spec = importlib.util.find_spec("openhdemg")
    if spec is None:
        pytest.skip("openhdemg is not installed; scripts/test.sh tries to")
    source = Path(spec.origin).parent / "library/openfiles.py"
    unused = (
        "tkinter",
        "openhdemg.library",
        "openhdemg.library.electrodes",
        "openhdemg.library.mathtools",
        "openhdemg.library.tools",
    )
    scope = {"__file__": str(source), "__name__": "openfiles"}
    import pandas  # noqa: F401  (before the patch, which would unload it)

    with mock.patch.dict(sys.modules, {name: mock.MagicMock() for name in unused}):
        exec(source.read_text("utf-8"), scope)
    opened = scope["emg_from_json"]("a.json")
    assert (opened["FSAMP"], opened["RAW_SIGNAL"].shape) == (10000, (120000, 1))
    assert (
        sum(map(len, opened["MUPULSES"]))
        == len(written)
        == opened["BINARY_MUS_FIRING"].to_numpy().sum()
    )
