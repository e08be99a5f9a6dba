"""Several contacts: accuracy and speed beside `wobble`, and how the cost grows."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import (
    SEED,
    Blocks,
    Case,
    Run,
    figure,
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

SCENES = ("bundle", "array")
CONTACTS = (4, 8, 16, 32, 64)


def _scene(folder: Path) -> tuple[Run, Run, Run, float]:
    """Blind, annotated and `wobble`, and the seconds that the blind calibration took."""
    fit, use = (read_recording(folder / f"{name}.hea") for name in ("fit", "use"))
    known, later = (read_spikes(folder / f"{name}.tsv") for name in ("fit", "use"))
    began_s = time.perf_counter()
    blind = calibrate(fit)
    taken_s = time.perf_counter() - began_s
    both = replace(fit, samples=np.vstack([fit.samples, use.samples]))
    reference = Spikes(later.onset_s + fit.duration_s, later.unit_id)
    case = Case(folder.name, both, blind, reference, fit.duration_s, known, known)
    annotated = replace(case, model=calibrate(fit, spikes=known))
    rival = run_wobble(case, (1500,), (30, 60, 120, 240))
    return run(case, repeats=3), run(annotated), rival, taken_s


def _cost_ms(n_contacts: int) -> tuple[int, float]:
    made = simulate_wires(pool.steady(14), Electrode(n_contacts, 0.25), seed=SEED)
    model = calibrate(made.recording, stop_s=6, spikes=made.visible)
    case = Case("", made.recording, model, made.reference, 7)
    return len(model.all_units), 1000 / run(case, repeats=3).speed


def measure_alone(data: Path) -> Blocks:
    costs = [_cost_ms(n) for n in CONTACTS]
    rows = [
        ["Units", *(units for units, _ in costs)],
        [
            "ms for each second and contact",
            *(figure(ms / n) for n, (_, ms) in zip(CONTACTS, costs, strict=True)),
        ],
    ]
    yield "contacts", table(["Contacts", *map(str, CONTACTS)], rows)
    rows = []
    for scene in SCENES:
        blind, annotated, rival, taken_s = zip(*map(_scene, scenes(data, scene)), strict=True)
        accuracy = [mean_of(runs) for runs in (blind, annotated, rival)]
        speeds = [figure(mean_speed(runs)) for runs in (blind, rival)]
        delay_ms = max(one.delay_ms for one in blind)
        rows.append([f"`{scene}`", *accuracy, *speeds, f"{delay_ms:.1f}", f"{max(taken_s):.0f}"])
    headings = ["Scene", "Blind", "Annotated", "`wobble`", "Speed", "`wobble`'s", "Delay (ms)"]
    yield "wires", table([*headings, "Slowest calibration (s)"], rows)
