"""Calibration from ordinary use, learning while running, and whether trust is deserved."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, fitted, mean_accuracy, scenes, table
from edge.base.spikes import Spikes
from edge.fit.calibrate import calibrate
from edge.fit.offline import Decomposition, decompose
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.scoring import Score, score
from edge.lab.simulation.grid import SIDE, condition, simulate_grid

SCENES = ("guided", "ordinary", "still", "stronger", "moved", "bundle-moved", "alike", "swelling")
TIMED = ("still", "stronger", "moved", "bundle-moved")
SCORED_S, MOVE_AT_S = 20, 10


def _same_number(found: Spikes, reference: Spikes, late: Score) -> float:
    """Of the units that were decoded well at first, the share that has that number at the end."""
    now = {unit.reference_id: unit.found_id for unit in late.units if unit.agreement > 30}
    early = [u for u in score(found, reference, stop_s=MOVE_AT_S).units if u.agreement > 60]
    return float(np.mean([now.get(u.reference_id) == u.found_id for u in early] or [0]))


def _earned(result: Decomposition, everyone: Spikes, start_s: float) -> list[tuple[bool, bool]]:
    """For each unit that still fires, whether it is trusted, and whether it is 90% right."""
    units, trains = (
        score(result.spikes, everyone, start_s=start_s).units,
        result.spikes.between(start_s).trains(),
    )
    right = {u.found_id for u in units if min(u.sensitivity, u.predictivity) >= 90}
    return [(u.trusted, u.unit_id in right) for u in result.described.units if u.unit_id in trains]


def _scenes(data: Path) -> Blocks:
    rows, earned = [], {False: [], True: []}
    for scene in SCENES:
        scores, kept = {False: [], True: []}, []
        for folder in scenes(data, scene):
            model, use = (
                fitted(folder / "fit.hea"),
                read_recording(folder / "use.hea"),
            )
            reference, everyone = (
                read_spikes(folder / name) for name in ("use.tsv", "use.all.tsv")
            )
            for learn in (False, True):
                result, start_s = decompose(use, model, learn=learn), use.duration_s - SCORED_S
                scores[learn].append(score(result.spikes, reference, start_s=start_s))
                earned[learn] += _earned(result, everyone, start_s)
            kept.append(_same_number(result.spikes, reference, scores[True][-1]))
        worst = min(min(one.sensitivity, one.predictivity) for one in scores[True])
        accuracy = [mean_accuracy(scores[learn]) for learn in (False, True)]
        rows.append(
            [
                f"`{scene}`",
                len(kept),
                *accuracy,
                f"{worst:.0f}",
                f"{np.mean(kept):.2f}",
            ]
        )
    headings = ["Scene", "Muscles", "As fitted", "Learning", "Its worst", "Same number"]
    yield "learning", table(headings, rows)
    rows = []
    for learn, pairs in earned.items():
        trusted, right = np.array(pairs).T
        cells = [f"{right[group].mean():.0%} of {group.sum()}" for group in (trusted, ~trusted)]
        rows.append(["Learning" if learn else "As fitted", *cells])
    yield "earned", table(["90% right", "Trusted", "Not trusted"], rows)


def _shifted_grid(seed: int, axis: int) -> tuple[float, float, float]:
    """Sensitivity before and after a shift at 20 s, and the seconds until it was noticed."""
    made = simulate_grid(*condition("constant", 40), seed=seed)
    grid, at = made.recording.samples.reshape(-1, SIDE, SIDE), round(20 * made.recording.rate_hz)
    parts = [grid[:at].take(range(SIDE - 1), axis), grid[at:].take(range(1, SIDE), axis)]
    samples = np.concatenate(parts).reshape(len(grid), -1)
    names = made.recording.channel_names[: samples.shape[1]]
    recording = replace(made.recording, samples=samples, channel_names=names)
    result = decompose(recording, calibrate(recording, stop_s=10), backend="cpu")
    own = score(made.reference, result.spikes, start_s=10, stop_s=20, max_lag_s=0.02)
    followed = np.isin(made.reference.unit_id, [unit.found_id for unit in own.units])
    reference = Spikes(made.reference.onset_s[followed], made.reference.unit_id[followed])
    before, after = (
        score(
            result.spikes, reference, start_s=start_s, stop_s=start_s + 10, max_lag_s=0.02
        ).sensitivity
        for start_s in (10, 30)
    )
    return before, after, min(result.misfit_s, default=np.inf) - 20


def measure(data: Path) -> Blocks:
    rows = []
    for name, axis in (("Across the fibres", 1), ("Along them", 2)):
        before, after, noticed_s = np.transpose(
            [_shifted_grid(seed, axis) for seed in (SEED, SEED + 1)]
        )
        rows.append([name, f"{before.mean():.0f}", f"{after.mean():.0f}", f"{noticed_s.max():.1f}"])
    yield (
        "grid-shift",
        table(["Shift of 8 mm", "Sensitivity before", "After", "Noticed within (s)"], rows),
    )
    yield from _scenes(data)


def measure_alone(data: Path) -> Blocks:
    loads = []
    for scene in TIMED:
        own = []
        for folder in scenes(data, scene)[:2]:
            model, use = fitted(folder / "fit.hea"), read_recording(folder / "use.hea")
            decompose(use.between(0, 5), model, learn=True)  # loads the learner
            began_s = time.process_time()
            decompose(use, model, learn=True)
            own.append((time.process_time() - began_s) / use.duration_s)
        loads.append(f"{np.mean(own):.3f}")
    headings = ["Scene", *(f"`{scene}`" for scene in TIMED)]
    yield "learning-cost", table(headings, [["Cores, decoding included", *loads]])
