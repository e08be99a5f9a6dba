"""Every method on the eight annotated records."""

from pathlib import Path

from benchmarks.common import Blocks, Run, brief, figure, mean_of, mean_speed, records, run, table
from benchmarks.wobble import run_wobble
from edge.decode.choices import METHODS
from edge.decode.needle.kind import find_method

PUBLISHED = ("yu2022", "yu2019", "monsifrot2014")
TIMED_S = 1.0  # after the lead-in: the published filters are slower than real time


def measure(data: Path) -> Blocks:
    cases = records(data, True)
    columns = {
        "default, blind": [run(case) for case in records(data, False)],
        "default": [run(case) for case in cases],
        "`wobble`": [run_wobble(case) for case in cases],
    }
    for name in PUBLISHED:
        columns[f"`{name}`"] = [run(case, find_method(name), METHODS[name]) for case in cases]
    rows = [[case.name, *(runs[k] for runs in columns.values())] for k, case in enumerate(cases)]
    rows.append(["**Mean**", *map(mean_of, columns.values())])
    yield "accuracy", table(["Record", *columns], rows)


def measure_alone(data: Path) -> Blocks:
    cases = records(data, True)
    columns: dict[str, list[Run]] = {
        "default, blind": [run(case, repeats=3) for case in records(data, False)],
        "`wobble`": [run_wobble(case) for case in cases],
    }
    for name in PUBLISHED:
        method = find_method(name)
        columns[f"`{name}`"] = [run(brief(case, TIMED_S), method, METHODS[name]) for case in cases]
    rows = [
        [case.name, *(figure(runs[k].speed) for runs in columns.values())]
        for k, case in enumerate(cases)
    ]
    rows.append(["**Geometric mean**", *(figure(mean_speed(runs)) for runs in columns.values())])
    delays_ms = (max(one.delay_ms for one in runs) for runs in columns.values())
    rows.append(["Worst delay (ms)", *(f"{ms:.1f}" if ms > 0 else "offline" for ms in delays_ms)])
    yield "speed", table(["Record", *columns], rows)
