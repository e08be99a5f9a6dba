"""Several functions: efforts against the truth, and the target test in a closed loop."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, product
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, remembered, scenes, table
from edge.base.errors import InputError
from edge.fit.calibrate import calibrate
from edge.fit.mapping import MapSettings
from edge.fit.offline import decompose
from edge.lab.bench.sanger import SangerSettings
from edge.lab.bench.targets import FINGERS, Rival, TargetSeeker, before_and_after
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording
from edge.page.targets import summarise

SCENES = ("two", "three", "three-moved")
SCORED_ROWS = 1950
TUNING_SEED, ATTEMPTS = 0, 10
SEEDS = range(SEED + 20, SEED + 24)  # the lower ones have shaped the filter and the learner
TRIED = [
    MapSettings(*each)
    for each in product((0.04, 0.09, 0.15), (0.003, 0.1), (False, True))
    if each[2] or each[1] == 0.1  # one at a time, the ridge plays no part
]
SANGERS = [SangerSettings(*each) for each in product((100, 300), (0.002, 0.02), (1e-6, 1e-2))]
RIVALS = {"Amplitudes": TRIED, "Sanger's envelope": SANGERS}


def _efforts(fit: Path, prompts: Path, use: Path, **options: bool) -> np.ndarray:
    model = calibrate(
        read_recording(fit),
        prompts=read_prompts(prompts),
        amplitudes=options["amplitudes"],
        simultaneous=options.get("simultaneous", False),
    )
    result = decompose(read_recording(use), model, learn=options.get("learn", False), efforts=True)
    return np.vstack([np.zeros(len(result.efforts)), np.transpose(list(result.efforts.values()))])


def _scene(
    folder: Path, amplitudes: bool, simultaneous: bool = False
) -> tuple[float, float, float]:
    """R² at the best delay, that delay in ms, and the mean effort of a function at rest."""
    files, wanted = (
        (folder / name for name in ("fit.hea", "prompts.tsv", "use.hea")),
        np.load(folder / "efforts.npy"),
    )
    try:
        found = _efforts(
            *files,
            amplitudes=amplitudes,
            simultaneous=simultaneous,
            learn="moved" in folder.name and not amplitudes,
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


def _best(tried: Sequence[Rival], n_functions: int) -> Rival:
    """The quickest over all attempts. Settings are dropped as soon as they cannot win."""
    best, least_s = tried[0], np.inf
    for settings in tried:
        wearer = TargetSeeker(n_functions, True, TUNING_SEED, settings)
        for total_s in accumulate(wearer.attempt().elapsed_s for _ in range(ATTEMPTS)):
            if total_s >= least_s:
                break
        else:
            best, least_s = settings, total_s
    return best


def _cells(n_functions: int, control: str) -> list[str]:
    amplitudes = control in RIVALS
    settings = _best(RIVALS[control], n_functions) if amplitudes else None
    runs = [
        before_and_after(TargetSeeker(n_functions, amplitudes, seed, settings), ATTEMPTS)
        for seed in SEEDS
    ]
    both = [summarise([one for run in runs for one in run[when]]) for when in runs[0]]
    return [
        ", ".join("none" if own[name] is None else style.format(own[name]) for own in both)
        for name, style in zip(both[0], ("{:.0%}", "{:.1f}", "{:.0%}", "{:.1f}"), strict=False)
    ]


def _closed_loop() -> str:
    rows = [
        [n, control, *remembered(f"targets-{n}-{control[:6]}", partial(_cells, n, control))]
        for n, control in product(range(1, len(FINGERS) + 1), ("Discharges", *RIVALS))
        if RIVALS.get(control) is not SANGERS or n == 1
    ]
    return table(
        ["Functions", "Control", "Completed", "Time (s)", "Path efficiency", "Overshoots"], rows
    )


def measure(data: Path) -> Blocks:
    yield "targets", _closed_loop()
    rows = []
    for scene in SCENES:
        folders = scenes(data, scene)
        units, *rivals = (
            np.array([_scene(folder, *flags) for folder in folders])
            for flags in ((False, False), (True, False), (True, True))
        )
        rival = max(rivals, key=lambda scores: scores[:, 0].mean())
        r2, delay_ms, stray = units.mean(axis=0)
        cells = [f"{r2:.2f}", f"{units[:, 0].min():.2f}", f"{delay_ms:.0f}", f"{stray:.3f}"]
        rows.append([f"`{scene}`", len(folders), *cells, f"{rival[:, 0].mean():.2f}"])
    yield (
        "functions",
        table(
            ["Scene", "Muscles", "R²", "Worst", "Delay (ms)", "At rest", "R² by amplitudes"], rows
        ),
    )
