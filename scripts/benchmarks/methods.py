"""Every method on the eight annotated records, one record after another."""

from dataclasses import replace
from pathlib import Path

from benchmarks.common import Blocks, Run, figure, mean_of, mean_speed, records, run, table
from benchmarks.wobble import run_wobble
from edge.devices.board import board_model
from edge.electrodes.common.choices import METHODS
from edge.electrodes.needle.methods import find_method

KALMAN_S = 3.0  # scored of each record: the 2014 filter is far slower than real time


def measure(data: Path) -> Blocks:
    cases, columns = records(data, True), {}
    for case, blind in zip(cases, records(data, False), strict=True):
        runs = {"default, blind": run(blind, repeats=3), "default": run(case, repeats=3)}
        runs["`wobble`"] = run_wobble(case)
        stop_s = case.start_s + KALMAN_S
        brief = replace(
            case,
            recording=case.recording.between(0, stop_s),
            reference=case.reference.between(0, stop_s),
        )
        for name, part in (("yu2022", case), ("yu2019", case), ("monsifrot2014", brief)):
            runs[f"`{name}`"] = run(part, find_method(name), METHODS[name])
        print(case.name, *runs.values(), flush=True)
        for name, result in runs.items():
            columns.setdefault(name, []).append(result)
    headings = ["Record", *columns]
    by_record: list[tuple[str, list[Run]]] = [
        (case.name, [runs[k] for runs in columns.values()]) for k, case in enumerate(cases)
    ]
    rows = [[name, *runs] for name, runs in by_record]
    yield "accuracy", table(headings, [*rows, ["**Mean**", *map(mean_of, columns.values())]])
    rows = [[name, *(figure(one.speed) for one in runs)] for name, runs in by_record]
    rows.append(["**Geometric mean**", *(figure(mean_speed(runs)) for runs in columns.values())])
    delays_ms = (max(one.delay_ms for one in runs) for runs in columns.values())
    rows.append(["Worst delay (ms)", *(f"{ms:.1f}" if ms > 0 else "offline" for ms in delays_ms)])
    yield "speed", table(headings, rows) + f"\n\nMeasured on: {board_model()}."
