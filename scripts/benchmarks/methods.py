"""Every method on the eight annotated records."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import (
    Blocks,
    Case,
    Run,
    brief,
    figure,
    in_turns,
    mean_speed,
    records,
    remembered,
    run,
    table,
)
from benchmarks.wobble import run_wobble
from edge.decode.choices import METHODS
from edge.decode.needle.kind import find_method

PUBLISHED = ("yu2022", "yu2019", "monsifrot2014")
TIMED_S = 1.0  # after the lead-in: the published filters are slower than real time


def _pair(one: Run) -> list[float]:
    return [one.score.sensitivity, one.score.predictivity]


def _published(case: Case, name: str) -> list[float]:
    return remembered(
        f"{name}-{case.name}", lambda: _pair(run(case, find_method(name), METHODS[name]))
    )


def measure(data: Path) -> Blocks:
    cases = records(data, True)
    columns = {
        "default, blind": [_pair(run(case)) for case in records(data, False)],
        "default": [_pair(run(case)) for case in cases],
        "`wobble`": [_pair(run_wobble(case)) for case in cases],
    }
    columns |= {f"`{name}`": [_published(case, name) for case in cases] for name in PUBLISHED}
    pairs = np.stack(list(columns.values()), axis=1)
    names = [*(case.name for case in cases), "**Mean**"]
    rows = [
        [name, *("{:.1f}/{:.1f}".format(*pair) for pair in own)]
        for name, own in zip(names, [*pairs, pairs.mean(axis=0)], strict=True)
    ]
    yield "accuracy", table(["Record", *columns], rows)


def measure_alone(data: Path) -> Blocks:
    cases = records(data, True)
    pairs = [
        in_turns([partial(run, blind, repeats=3), partial(run_wobble, case)], 3)
        for blind, case in zip(records(data, False), cases, strict=True)
    ]
    ours, theirs = map(list, zip(*pairs, strict=True))
    columns: dict[str, list[Run]] = {"default, blind": ours, "`wobble`": theirs}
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
