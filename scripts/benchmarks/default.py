"""The default filter: its beam, and how its cost grows."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import (
    Blocks,
    Case,
    figure,
    in_turns,
    mean_of,
    mean_speed,
    records,
    results_folder,
    run,
    table,
)
from edge.fit.calibrate import calibrate
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle

WIDTHS = (8, 16, 32, 64, 128, 192, 384, 1024)
UNIT_COUNTS = (2, 4, 8, 12, 16, 24)
ROUNDS = 4


def _simulated(n_units: int, duration_s: float) -> Case:
    made = simulate_needle(pool.steady(11 + duration_s), Muscle(n_units, 0, 20), seed=7)
    model = calibrate(made.recording, stop_s=10, spikes=made.visible)
    return Case("", made.recording, model, made.reference, 11)


def measure_alone(data: Path) -> Blocks:
    cases = records(data, True)
    by_case = [in_turns([partial(run, case, n_path=n) for n in WIDTHS], ROUNDS) for case in cases]
    by_width = list(zip(*by_case, strict=True))
    rows = [
        (n, mean_of(runs), figure(mean_speed(runs)))
        for n, runs in zip(WIDTHS, by_width, strict=True)
    ]
    yield "beam", table(["`n_path`", "Accuracy", "Speed"], rows)
    made = [*(_simulated(n, 10) for n in UNIT_COUNTS), _simulated(8, 30), _simulated(8, 200)]
    timed = in_turns([partial(run, case) for case in made], 2 * ROUNDS)
    *costs_ms, short, long = (1000 / one.speed for one in timed)
    costs = table(
        ["Units", *map(str, UNIT_COUNTS)], [["ms for each second", *map(figure, costs_ms)]]
    )
    lengths = (
        f"With 8 units, a second costs {short:.1f} ms over 30 s, and {long:.1f} ms over 200 s."
    )
    yield "cost", f"{costs}\n\n{lengths}"
    plot = Figure(figsize=(9, 3.2), layout="constrained")
    left, right = plot.subplots(1, 2)
    for name in ("sensitivity", "predictivity"):
        means = [np.mean([getattr(one.score, name) for one in runs]) for runs in by_width]
        left.semilogx(WIDTHS, means, "o-", label=name)
    left.set(xlabel="n_path", ylabel="mean of eight records (%)", xticks=WIDTHS, xticklabels=WIDTHS)
    left.legend()
    left.minorticks_off()
    right.plot(UNIT_COUNTS, costs_ms, "o-")
    right.set(xlabel="units", ylabel="ms for each second of signal", ylim=(0, None))
    plot.savefig(results_folder() / "beam-and-cost.png", dpi=90)
