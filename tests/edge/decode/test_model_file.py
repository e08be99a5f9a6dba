import numpy as np
import pytest

from edge.decode.model_file import load_model
from tests.support import FIXTURES

DECOMPOSE = ("decompose", "rec.hea", "-m", "model.npz", "-o", "out.tsv")


CALIBRATE = ("calibrate", "rec.hea", "-o", "new.npz")


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("format_version", lambda v: v + 1, "newer"),
        ("template_uv", lambda v: v * np.nan, "damaged"),
        ("template_uv", lambda v: v * 0, "damaged"),
        ("template_length", lambda v: v + 500, "damaged"),
        ("beta", lambda v: v[:-1], "damaged"),
        ("model_noise_uv", lambda v: -v, "damaged"),
        ("t0_s", lambda v: v.astype(object), "damaged"),
        ("unit_id", lambda v: v.astype(str), "damaged"),
    ],
)
def test_a_damaged_or_newer_model(refused, name, change, cause):
    with np.load("model.npz") as stored:
        arrays = {**stored, name: change(stored[name])}
    np.savez("model.npz", **arrays)
    assert cause in refused(*DECOMPOSE)


def test_a_model_of_format_1_still_opens_and_decodes(myoedge, workdir):
    assert len(load_model(FIXTURES / "model-v1.npz").units) >= 4
    myoedge("decompose", "rec.hea", "-m", FIXTURES / "model-v1.npz", "-o", "out.tsv")
    assert myoedge("score", "out.tsv", "rec.eaf", "--json").json["sensitivity"] > 95
