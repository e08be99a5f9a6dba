"""The default filter: its beam, its ingredients, and how its cost grows."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import DOCS, Blocks, Case, figure, mean_of, mean_speed, records, run, table
from edge.decomposition.calibrate import calibrate
from edge.electrodes.needle.methods import DefaultMethod, Plan, find_method
from edge.electrodes.needle.model import NeedleModel
from edge.simulation import pool
from edge.simulation.needle import Muscle, simulate_needle
from kernels.beam.setup import Tuning
from kernels.frontend import DIFFERENTIATOR

WIDTHS = (8, 16, 32, 64, 128, 192, 384, 1024)
UNIT_COUNTS = (2, 4, 8, 12, 16, 24)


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
    "The Weibull law (a flat one instead)": _tuned(broad_share=1),
    "The broad law mixed into it": _tuned(broad_share=1e-9),
    "Learning the laws as it runs": _tuned(learn_laws=False),
    "The floor on β for look-alikes": _tuned(look_alike_beta_floor=Tuning.beta_floor),
    "The penalty": _tuned(penalty_weight=0),
    "The gate and the end-of-segment rule": _tuned(gate_sigma=0, gate_share=0),
    "Wildcards for unknown units": DefaultMethod(wildcard_sigma=()),
    "Templates that follow drift": _tuned(template_gain=0),
}


def _simulated(n_units: int, duration_s: float) -> Case:
    made = simulate_needle(pool.steady(11 + duration_s), Muscle(n_units, 0, 20), seed=7)
    model = calibrate(made.recording, stop_s=10, spikes=made.visible)
    return Case("", made.recording, model, made.reference, 11)


def measure(data: Path) -> Blocks:
    cases = records(data, True)
    by_width = [[run(case, n_path=n_path) for case in cases] for n_path in WIDTHS]
    rows = [
        (n, mean_of(runs), figure(mean_speed(runs)))
        for n, runs in zip(WIDTHS, by_width, strict=True)
    ]
    yield "beam", table(["`n_path`", "Accuracy", "Speed"], rows)
    ablated = {name: [run(case, method) for case in cases] for name, method in WITHOUT.items()}
    rows = [(name, mean_of(runs), figure(mean_speed(runs))) for name, runs in ablated.items()]
    yield "ingredients", table(["Left out", "Accuracy", "Speed"], rows)
    costs_ms = [1000 / run(_simulated(n, 10), repeats=3).speed for n in UNIT_COUNTS]
    short, long = (
        1000 / run(_simulated(8, duration_s), repeats=3).speed for duration_s in (30, 300)
    )
    costs = table(
        ["Units", *map(str, UNIT_COUNTS)], [["ms for each second", *map(figure, costs_ms)]]
    )
    lengths = (
        f"With 8 units, a second costs {short:.1f} ms over 30 s, and {long:.1f} ms over 300 s."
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
    plot.savefig(DOCS / "images/beam-and-cost.png", dpi=90)
