"""Several contacts: accuracy and speed beside `wobble`, and how the cost grows."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import (
    SEED,
    Blocks,
    Case,
    Run,
    figure,
    fitted,
    in_turns,
    mean_of,
    mean_speed,
    run,
    scenes,
    table,
)
from benchmarks.wobble import run_wobble
from edge.base.spikes import Spikes
from edge.fit.calibrate import calibrate
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.simulation import pool
from edge.lab.simulation.wires import Electrode, simulate_wires

SCENES = ("guided", "bundle", "array")
N_MUSCLES = 3
CONTACTS = (4, 8, 16, 32, 64)


def _scene(folder: Path) -> tuple[Run, Run, Run, float]:
    """Blind, annotated and `wobble`, and the blind fitting's time over its signal's."""
    fit, use = (read_recording(folder / f"{name}.hea") for name in ("fit", "use"))
    known, later = (read_spikes(folder / f"{name}.tsv") for name in ("fit", "use"))
    began_s = time.perf_counter()
    blind = calibrate(fit)
    taken_s = time.perf_counter() - began_s
    both = replace(fit, samples=np.vstack([fit.samples, use.samples]))
    reference = Spikes(later.onset_s + fit.duration_s, later.unit_id)
    case = Case(folder.name, both, blind, reference, fit.duration_s, known, known)
    annotated = replace(case, model=fitted(folder / "fit.hea", None, folder / "fit.tsv"))
    rival = run_wobble(case, (1500,), (30, 60, 120, 240))
    return run(case, repeats=3), run(annotated), rival, taken_s / fit.duration_s


def _case(n_contacts: int) -> Case:
    made = simulate_wires(pool.steady(12), Electrode(n_contacts, 0.25), seed=SEED)
    model = calibrate(made.recording, stop_s=6, spikes=made.visible)
    return Case("", made.recording, model, made.reference, 7)


def _costs_ms() -> list[tuple[int, float]]:
    """Each electrode's units and cost."""
    cases = [_case(n) for n in CONTACTS]
    runs = in_turns([partial(run, case) for case in cases], 8)
    return [(len(c.model.all_units), 1000 / r.speed) for c, r in zip(cases, runs, strict=True)]


def measure(data: Path) -> Blocks:
    """Only the fittings that need no timing."""
    for folder in (one for scene in SCENES for one in scenes(data, scene)[:N_MUSCLES]):
        fitted(folder / "fit.hea", None, folder / "fit.tsv")
    yield from ()


def measure_alone(data: Path) -> Blocks:
    costs = _costs_ms()
    rows = [
        ["Units", *(units for units, _ in costs)],
        [
            "ms for each second and contact",
            *(f"{ms / n:.2f}" for n, (_, ms) in zip(CONTACTS, costs, strict=True)),
        ],
    ]
    yield "contacts", table(["Contacts", *map(str, CONTACTS)], rows)
    rows = []
    for scene in SCENES:
        results = map(_scene, scenes(data, scene)[:N_MUSCLES])
        blind, annotated, rival, taken = zip(*results, strict=True)
        accuracy = [mean_of(runs) for runs in (blind, annotated, rival)]
        ours, theirs = mean_speed(blind), mean_speed(rival)
        delay_ms = max(one.delay_ms for one in blind)
        speeds = [figure(ours), f"{ours / theirs:.1f}", f"{delay_ms:.1f}"]
        rows.append([f"`{scene}`", *accuracy, *speeds, f"{min(taken):.2f} to {max(taken):.2f}"])
    headings = ["Scene", "Blind", "Annotated", "`wobble`", "Speed", "Over `wobble`'s", "Delay (ms)"]
    yield "wires", table([*headings, "Fitting time"], rows)
