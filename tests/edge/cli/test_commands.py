import csv

import pytest

from edge.cli.parser import build_parser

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


@pytest.mark.long
def test_bench_reports_speed_delay_and_memory(myoedge, workdir):
    facts = myoedge("bench", "rec.hea", "--json").json
    assert facts["peak_memory_mb"] > 0 and facts["results"][0]["delay_p99_ms"] <= 15
    soaks = myoedge("bench", "rec.hea", "--soak", 0.1, "--json").json["results"]
    assert (
        len(soaks) == 3
        and len({row["discharges"] for row in soaks}) == 1
        and soaks[0]["discharges"] > 200
    )
