import csv
from dataclasses import replace

import numpy as np
import pytest

from edge.cli.arguments import build_parser
from edge.decomposition.model_file import load_model
from edge.formats.wfdb import write_wfdb
from tests.support import FIXTURES

DECOMPOSE = ("decompose", "rec.hea", "-m", "model.npz", "-o", "out.tsv")
CALIBRATE = ("calibrate", "rec.hea", "-o", "new.npz")


def test_simulate_calibrate_decompose_score(myoedge, workdir):
    assert (
        myoedge("simulate", "-o", "s.hea", "--duration", 8, "--units", 3, "--json").json["units"]
        == 3
    )
    table = myoedge("calibrate", "s.hea", "-o", "s.npz", "--stop", 5).out
    assert all(word in table for word in ("amplitude", "rate", "regularity", "trusted", "yes"))
    facts = myoedge("decompose", "s.hea", "-m", "s.npz", "-o", "s.tsv", "--json").json
    with open("s.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert list(rows[0]) == ["onset", "duration", "sample", "unit_id", "event_type"]
    assert (facts["signal_s"], facts["spikes"]) == (8, len(rows)) and facts["decode_s"] > 0
    assert all(abs(float(row["onset"]) * 10000 - int(row["sample"])) <= 0.5 for row in rows)
    assert myoedge("score", "s.tsv", "s.eaf", "--start", 5, "--json").json["sensitivity"] > 90
    assert "superimposed" in myoedge("score", "s.tsv", "s.eaf").out


def test_a_seed_fixes_the_simulation(myoedge, workdir):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        myoedge("simulate", "-o", f"{name}.hea", "--duration", 1, "--seed", seed)
    a, b, c = ((workdir / f"{name}.dat").read_bytes() for name in "abc")
    assert a == b != c


def test_decompose_calibrates_when_it_has_no_model(myoedge, workdir):
    assert myoedge("decompose", "rec.hea", "-o", "out.tsv", "--json").json["units"] >= 4


def test_another_voltage_unit_gives_the_same_discharges(myoedge, workdir):
    myoedge(*DECOMPOSE)
    expected, header = (workdir / "out.tsv").read_text(), (workdir / "rec.hea").read_text()
    for gain in ("10000/mV", "1e7/V", "10/µV", "10000"):
        (workdir / "rec.hea").write_text(header.replace("10/uV", gain), "utf-8")
        assert myoedge(*DECOMPOSE).status == 0 and (workdir / "out.tsv").read_text() == expected


def test_every_command_has_help(capsys):
    for command in build_parser()._subparsers._group_actions[0].choices:
        with pytest.raises(SystemExit) as ended:
            build_parser().parse_args([command, "--help"])
        assert ended.value.code == 0 and f"myoedge {command}" in capsys.readouterr().out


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


def test_a_failed_write_keeps_the_old_file(refused, workdir, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (workdir / "s.dat").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    assert "No space" in refused("simulate", "-o", "s.hea", "--duration", 1)
    assert (workdir / "s.dat").read_text() == "old"


def test_a_model_of_format_1_still_opens_and_decodes(myoedge, workdir):
    assert len(load_model(FIXTURES / "model-v1.npz").units) >= 4
    myoedge("decompose", "rec.hea", "-m", FIXTURES / "model-v1.npz", "-o", "out.tsv")
    assert myoedge("score", "out.tsv", "rec.eaf", "--json").json["sensitivity"] > 95


def test_bench_reports_speed_delay_and_memory(myoedge, workdir):
    facts = myoedge("bench", "rec.hea", "--json").json
    assert facts["peak_memory_mb"] > 0 and facts["results"][0]["delay_p99_ms"] <= 15
    soaks = myoedge("bench", "rec.hea", "--soak", 0.1, "--json").json["results"]
    assert (
        len(soaks) == 3
        and len({row["discharges"] for row in soaks}) == 1
        and soaks[0]["discharges"] > 200
    )
