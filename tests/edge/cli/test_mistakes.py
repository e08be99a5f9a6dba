import logging
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from edge.base.wfdb import write_wfdb
from edge.lab.simulation.artefacts import buzz

DECOMPOSE = ("decompose", "rec.hea", "-m", "model.npz", "-o", "out.tsv")


CALIBRATE = ("calibrate", "rec.hea", "-o", "new.npz")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("calibrate", "gone.hea", "-o", "new.npz"), "does not exist"),
        ((*CALIBRATE, "--stop", 0.5), "too short"),
        ((*CALIBRATE, "--start", 99), "outside"),
        ((*CALIBRATE, "--start", 5, "--stop", 4), "not after"),
        ((*CALIBRATE, "--rate", 2000), "4000 Hz"),
        ((*CALIBRATE, "--rate", "nan"), "not a number"),
        ((*CALIBRATE, "--channel", 3), "no channel 3"),
        ((*CALIBRATE, "--spikes", "rec.dat"), "not text"),
        (("calibrate", "rec.hea"), "-o MODEL"),
        (("calibrate", "rec.hea", "-o", "no/new.npz"), "folder no does not exist"),
        (("calibrate", "rec.hea", "-o", "rec.dat"), "also an input"),
        ((*DECOMPOSE, "--paths", 2000), "1 to 1024"),
        ((*DECOMPOSE, "--method", "magic"), "invalid choice"),
        (("decompose", "rec.hea", "-m", "rec.dat", "-o", "out.tsv"), "not a model"),
        (("score", "rec.eaf", "rec.eaf", "--start", 500), "no discharge"),
        (("hand", "stop", "--port", "nowhere"), "absent"),
        (("hand", "stop", "--port", "rec.dat"), "not a working serial port"),
        (("hand", "pose", "--port", "nowhere"), "one of open"),
        (("run", "-c", "gone.toml"), "does not exist"),
        (("frobnicate",), "invalid choice"),
    ],
)
def test_mistakes(refused, arguments, cause):
    assert cause in refused(*arguments)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("rec.dat", DECOMPOSE),
        ("rec.hea", CALIBRATE),
        ("model.npz", DECOMPOSE),
        ("rec.eaf", ("score", "rec.eaf", "rec.eaf")),
    ],
)
@pytest.mark.parametrize("kept", [0, 0.3])
def test_a_truncated_file(refused, workdir, name, arguments, kept):
    data = (workdir / name).read_bytes()
    (workdir / name).write_bytes(data[: int(kept * len(data))])
    assert name in refused(*arguments)


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: 0 * x + 7, "flat"),
        (lambda x: x.clip(-80, 80), "clipped"),
        (lambda x: NOISE.normal(0, 30, x.shape), "no motor unit"),
        (lambda x: 20 * NOISE.standard_t(3, x.shape), "no motor unit"),
        (lambda x: NOISE.normal(0, 3, x.shape).cumsum(0) / 5, "no motor unit"),
        (
            lambda x: (
                NOISE.normal(0, 5, x.shape) + 900 * np.sin(np.arange(len(x)) * np.pi / 100)[:, None]
            ),
            "no motor unit",
        ),
    ],
)
def test_a_useless_recording_yields_no_units(refused, workdir, simulation, spoil, cause):
    samples = spoil(simulation.recording.samples).astype(np.float32)
    write_wfdb(workdir / "rec.hea", replace(simulation.recording, samples=samples), 0.1)
    assert cause in refused(*CALIBRATE)
    assert cause in refused("decompose", "rec.hea", "-o", "out.tsv")


def test_a_failed_write_keeps_the_old_file(refused, workdir, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (workdir / "s.dat").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    assert "No space" in refused("simulate", "-o", "s.hea", "--duration", 1)
    assert (workdir / "s.dat").read_text() == "old"


@pytest.mark.parametrize(
    "machine",
    [
        lambda t: 1500 * buzz(t, 50),
        lambda t: 1500 * buzz(t, 59.93),
        lambda t: 800 * np.sign(np.sin(12 * np.pi * t)),
        lambda t: 800 * np.sign(np.sin(12 * np.pi * t + 0.6 * np.sin(9 * t))),
        lambda t: 900 * np.gradient(np.exp(-(((t % 0.07 - 0.03) / 0.0003) ** 2))),
    ],
    ids=["buzz-50", "buzz-60", "square", "wandering-square", "stimulator"],
)
def test_what_is_not_muscle_replaces_no_model(refused, workdir, simulation, machine):
    times_s, good = np.arange(60000) / 10000, (workdir / "model.npz").read_bytes()
    samples = (machine(times_s) + NOISE.normal(0, 8, 60000)).astype(np.float32)[:, None]
    write_wfdb(workdir / "rec.hea", replace(simulation.recording, samples=samples), 0.1)
    assert "no motor unit" in refused("calibrate", "rec.hea", "-o", "model.npz")
    assert (workdir / "model.npz").read_bytes() == good


def test_a_log_line_is_written_whole(myoedge, workdir, monkeypatch):
    myoedge("info", "rec.hea")
    monkeypatch.setattr("sys.stderr", stream := mock.Mock())
    logging.getLogger("edge").info("ready")
    stream.write.assert_called_once_with("ready\n")
