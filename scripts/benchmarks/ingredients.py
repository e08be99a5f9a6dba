"""The default filter with one ingredient left out at a time, on every kind of scene."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import Blocks, Case, Run, mean_speed, records, run, scene_case, scenes, table
from benchmarks.robustness import FEWER, dense, drifting
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.needle.kind import find_method
from edge.decode.needle.methods import DefaultMethod, Plan
from edge.decode.needle.model import NeedleModel
from kernels.beam.setup import Tuning
from kernels.frontend import DIFFERENTIATOR

SCENES = ("ordinary", "stronger", "moved", "bundle")
N_MUSCLES, SCORED_S = 3, 20
NARROW = 16  # as the watchdog leaves the beam under heavy load


@dataclass(frozen=True)
class Differentiated(DefaultMethod):
    def noise_uv(self, model: NeedleModel) -> np.ndarray:
        return find_method("yu2022").noise_uv(model)

    def plans(self, model: NeedleModel, width: int) -> list[Plan]:
        return find_method("yu2022").plans(model, width)


@dataclass(frozen=True)
class OnePhase(DefaultMethod):
    def plans(self, model: NeedleModel, width: int) -> list[Plan]:
        (plan,) = super().plans(model, width)
        held = [replace(s, template=np.repeat(s.template[::2], 2, axis=0)) for s in plan.sources]
        return [replace(plan, sources=held)]


@dataclass(frozen=True)
class LargeUnitsOnly(DefaultMethod):
    def plans(self, model: NeedleModel, width: int) -> list[Plan]:
        large = tuple(unit for unit in model.all_units if model.snr(unit) >= 7)
        return super().plans(replace(model, all_units=large), width)


def _tuned(**changes: float) -> DefaultMethod:
    return DefaultMethod(replace(Tuning(), **changes))


WITHOUT = {
    "Nothing": DefaultMethod(),
    "The Student likelihood (ν = 100 instead)": _tuned(dof=100),
    "Small units in the model": LargeUnitsOnly(),
    "The high-pass (the papers' differentiator and clipping instead)": Differentiated(
        biquad=DIFFERENTIATOR
    ),
    "The jitter variance": _tuned(amplitude_jitter=0, timing_jitter=0),
    "The second onset phase": OnePhase(),
    "Late starts, for units that fire together": _tuned(late_starts=False),
    "Merging of similar paths": _tuned(merge=False),
    "The Weibull distribution (a flat one instead)": _tuned(broad_share=1),
    "The broad distribution mixed into it": _tuned(broad_share=1e-9),
    "The penalty": _tuned(penalty_weight=0),
    "The gate and the end-of-segment rule": _tuned(gate_sigma=0, gate_share=0),
    "Wildcards for unknown units": DefaultMethod(wildcard_sigma=()),
    "Templates that follow drift": _tuned(template_gain=0),
}


def _accuracy(runs: list[Run]) -> float:
    return float(np.mean([(one.score.sensitivity, one.score.predictivity) for one in runs]))


def _cost(cases: list[Case], method: DefaultMethod) -> float:
    """Timed in turn with the whole filter, since the machine's speed wanders. Four records do."""
    whole, without = zip(
        *((run(c, repeats=2), run(c, method, repeats=2)) for c in cases[:4]), strict=True
    )
    return mean_speed(whole) / mean_speed(without)


def measure(data: Path) -> Blocks:
    columns: dict[str, tuple[list[Case], int]] = {
        "Steady": (records(data, True), DEFAULT_PATHS),
        f"Steady, {NARROW} paths": (records(data, True), NARROW),
        "Dense": ([dense(seed, False) for seed in FEWER[:N_MUSCLES]], DEFAULT_PATHS),
        "Drift": ([drifting(seed) for seed in FEWER[:N_MUSCLES]], DEFAULT_PATHS),
    }
    for name in SCENES:
        cases = [scene_case(folder, SCORED_S) for folder in scenes(data, name)[:N_MUSCLES]]
        columns[f"`{name}`"] = (cases, DEFAULT_PATHS)
    rows, whole = [], {}
    for name, method in WITHOUT.items():
        row = [name]
        for heading, (cases, n_path) in columns.items():
            if cases[0].model.n_channels > 1 and isinstance(method, Differentiated | OnePhase):
                row.append("")
                continue
            accuracy = _accuracy([run(case, method, n_path) for case in cases])
            change = accuracy - whole.setdefault(heading, accuracy)
            row.append(f"{change:+.1f}" if rows else f"{accuracy:.1f}")
        rows.append([*row, f"{_cost(records(data, True), method):.1f}"])
    yield "ingredients", table(["Left out", *columns, "Cost"], rows)
