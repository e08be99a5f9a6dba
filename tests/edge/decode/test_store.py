from dataclasses import replace

from edge.decode.model_file import load_model
from edge.decode.store import ModelStore


def test_the_last_ten_are_kept_and_any_can_be_restored_and_undone(myoedge, refused, workdir, model):
    for drive_hz in range(1, 14):
        ModelStore(workdir / "model.npz").replace(replace(model, drive_hz=drive_hz))
    rows = myoedge("models", "model.npz", "--json").json["models"]
    assert [row["number"] for row in rows] == ["in use", *range(13, 3, -1)]
    assert "no earlier model 3" in refused("models", "model.npz", "--restore", 3)
    assert myoedge("models", "model.npz", "--restore", 4).status == 0
    assert load_model("model.npz").drive_hz == 3
    assert myoedge("models", "model.npz", "--restore", 14).status == 0
    assert load_model("model.npz").drive_hz == 13


def test_a_damaged_one_is_listed_and_never_restored(myoedge, refused, workdir):
    assert myoedge("calibrate", "rec.hea", "--stop", 4, "-o", "model.npz").status == 0
    next(workdir.glob("model.npz.history/0001_*")).write_bytes(b"half")
    assert "damaged" in myoedge("models", "model.npz").out
    assert "damaged" in refused("models", "model.npz", "--restore", 1)
    assert "one source" in refused("models") and "no model" in refused("models", "gone.npz")
