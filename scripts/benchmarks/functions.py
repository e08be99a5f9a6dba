"""Several functions: efforts against the truth, real gestures, and the target test in a closed loop."""

from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, scenes, table
from edge.base.errors import InputError
from edge.base.prompts import levels_at
from edge.control.schemes import REST_EFFORT
from edge.fit.calibrate import calibrate
from edge.fit.mapping import MapSettings
from edge.fit.offline import decompose
from edge.lab.bench.targets import FINGERS, TargetSeeker, before_and_after
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording
from edge.page.targets import summarise

SCENES = ("two", "three", "three-moved")
SCORED_ROWS = 1950
TUNING_SEED, ATTEMPTS = 0, 10
SEEDS = range(SEED + 10, SEED + 13)  # a failure on the first three has shaped the learner
TRIED = [MapSettings(*pair) for pair in product((0.045, 0.09, 0.15), (0.003, 0.1))]


def _efforts(fit: Path, prompts: Path, use: Path, **options: bool) -> np.ndarray:
    model = calibrate(
        read_recording(fit), prompts=read_prompts(prompts), amplitudes=options["amplitudes"]
    )
    result = decompose(read_recording(use), model, learn=options.get("learn", False), efforts=True)
    return np.vstack([np.zeros(len(result.efforts)), np.transpose(list(result.efforts.values()))])


def _scene(folder: Path, amplitudes: bool) -> tuple[float, float, float]:
    """R² at the best delay, that delay in ms, and the mean effort of a function at rest."""
    files, wanted = (
        (folder / name for name in ("fit.hea", "prompts.tsv", "use.hea")),
        np.load(folder / "efforts.npy"),
    )
    try:
        found = _efforts(
            *files, amplitudes=amplitudes, learn="moved" in folder.name and not amplitudes
        )
    except InputError:  # refused, since nothing follows the prompts
        return 0.0, np.nan, np.nan
    rows = np.arange(len(wanted))[-SCORED_ROWS:]
    errors = [
        np.mean((found[rows] - wanted[rows - lag]) ** 2 / wanted[rows].var(axis=0))
        for lag in range(26)
    ]
    resting = ~np.any([wanted[rows - lag] for lag in range(50)], axis=0)
    return 1 - min(errors), 10 * np.argmin(errors), found[rows][resting].mean()


def _gestures(folder: Path) -> str:
    found = _efforts(folder / "fit.hea", folder / "fit.tsv", folder / "use.hea", amplitudes=False)
    prompts, times_s = read_prompts(folder / "use.tsv"), np.arange(len(found)) / 100
    levels = levels_at(prompts, times_s)
    steady = np.abs(times_s[:, None] - [prompt.onset_s for prompt in prompts[1:]]).min(axis=1) > 1
    named, meant = (
        np.where(e.max(axis=1) < REST_EFFORT, -1, e.argmax(axis=1)) for e in (found, levels)
    )
    right = np.mean((named == meant)[steady & np.isfinite(levels[:, 0])])
    return (
        f"The strongest effort names the prompt at {right:.1%} of moments over 1 s from a change."
    )


def _best_for_amplitudes(n_functions: int) -> MapSettings:
    def merit(settings: MapSettings) -> float:
        wearer = TargetSeeker(n_functions, True, TUNING_SEED, settings)
        return -sum(wearer.attempt().elapsed_s for _ in range(ATTEMPTS))

    return max(TRIED, key=merit)


def _closed_loop() -> str:
    rows = []
    for n_functions, amplitudes in product(range(1, len(FINGERS) + 1), (False, True)):
        settings = _best_for_amplitudes(n_functions) if amplitudes else None
        runs = [
            before_and_after(TargetSeeker(n_functions, amplitudes, seed, settings), ATTEMPTS)
            for seed in SEEDS
        ]
        row = [n_functions, "Amplitudes" if amplitudes else "Discharges"]
        fitted, moved = (summarise([one for run in runs for one in run[when]]) for when in runs[0])
        for name, style in zip(fitted, ("{:.0%}", "{:.1f}", "{:.0%}", "{:.1f}"), strict=True):
            row.append(
                ", ".join(
                    "none" if s[name] is None else style.format(s[name]) for s in (fitted, moved)
                )
            )
        rows.append(row)
    return table(
        ["Functions", "Control", "Completed", "Time (s)", "Path efficiency", "Overshoots"], rows
    )


def measure(data: Path) -> Blocks:
    yield "targets", _closed_loop()
    yield "gestures", _gestures(data / "gestures")
    rows = []
    for scene in SCENES:
        folders = scenes(data, scene)
        units, rival = (
            np.array([_scene(folder, flag) for folder in folders]) for flag in (False, True)
        )
        r2, delay_ms, stray = units.mean(axis=0)
        cells = [f"{r2:.2f}", f"{units[:, 0].min():.2f}", f"{delay_ms:.0f}", f"{stray:.3f}"]
        rows.append([f"`{scene}`", len(folders), *cells, f"{rival[:, 0].mean():.2f}"])
    yield (
        "functions",
        table(
            ["Scene", "Muscles", "R²", "Worst", "Delay (ms)", "At rest", "R² by amplitudes"], rows
        ),
    )
