"""Dense records, trust, drift and unknown units, on seeds that no setting was chosen on."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, Case, mean_of, records, run, table
from edge.base.spikes import Spikes
from edge.fit.calibrate import calibrate
from edge.lab.simulation import pool
from edge.lab.simulation.needle import Muscle, simulate_needle

SEEDS = range(SEED, SEED + 10)
FEWER = SEEDS[:6]


def _case(effort: pool.Effort, muscle: Muscle, seed: int, annotated: bool = False) -> Case:
    made = simulate_needle(effort, muscle, seed=seed)
    model = calibrate(made.recording, stop_s=10, spikes=made.visible if annotated else None)
    return Case(str(seed), made.recording, model, made.reference, 10, made.visible)


def dense(seed: int, annotated: bool) -> Case:
    muscle = Muscle(8 + seed % 5, 12, 60, n_look_alike=2, smallest_sigma=18, largest_sigma=90)
    return _case(pool.steady(30), muscle, seed, annotated)


def drifting(seed: int) -> Case:
    return _case(pool.steady(70), Muscle(amplitude_drift=0.35, stretch=0.233), seed)


def _trust(cases: list[Case]) -> list[list[str]]:
    """Each reported unit against every visible one. A unit that matches none scores 0."""
    groups: dict[bool, list[float]] = {True: [], False: []}
    for case in cases:
        result = run(replace(case, reference=case.known)).score
        accuracy = {u.found_id: min(u.sensitivity, u.predictivity) for u in result.units}
        for unit in case.model.units:
            groups[unit.trusted].append(accuracy.get(unit.unit_id, 0.0))
    return [
        ["yes" if trusted else "no", str(len(values)), f"{np.median(values):.1f}", f"{min(values):.1f}",
         f"{np.mean(np.array(values) >= 90):.0%}"]
        for trusted, values in groups.items()
    ]  # fmt: skip


def measure(data: Path) -> Blocks:
    annotated, blind = ([dense(seed, way) for seed in SEEDS] for way in (True, False))
    columns = [[run(case) for case in cases] for cases in (annotated, blind)]
    rows = [[seed, 8 + seed % 5, *runs] for seed, *runs in zip(SEEDS, *columns, strict=True)]
    yield (
        "dense",
        table(
            ["Seed", "Clear units", "Annotated", "Blind"],
            [*rows, ["**Mean**", "", *map(mean_of, columns)]],
        ),
    )

    eight = [
        replace(c, known=k.known)
        for c, k in zip(records(data, False), records(data, True), strict=True)
    ]
    rows = [
        [name, *row]
        for name, cases in (("The eight", eight), ("Dense", blind))
        for row in _trust(cases)
    ]
    yield "trust", table(["Records", "Trusted", "Units", "Median", "Worst", "At 90% or more"], rows)

    minute = pool.steady(70)
    steady = [_case(minute, Muscle(), seed) for seed in FEWER]
    drifted = [drifting(seed) for seed in FEWER]
    rows = [
        ["Steady", mean_of([run(case) for case in steady])],
        ["Drifting", mean_of([run(case) for case in drifted])],
    ]
    yield "drift", table(["Waveforms", "Accuracy"], rows)

    harder, rows = [(0, 0.6), (10, 0.6), (11, 0.85), (40, 0.85)], []
    for n_late in (0, 2):
        cases = [_case(harder, Muscle(n_late=n_late), seed) for seed in FEWER]
        runs = [run(replace(case, reference=_known_units(case))) for case in cases]
        rows.append([n_late, mean_of(runs), f"{np.mean([one.unexplained for one in runs]):.0%}"])
    yield (
        "unknown",
        table(["Unknown units", "Accuracy of the known", "Reported as unexplained"], rows),
    )


def _known_units(case: Case) -> Spikes:
    kept = case.reference.unit_id <= Muscle.n_clear
    return Spikes(case.reference.onset_s[kept], case.reference.unit_id[kept])
