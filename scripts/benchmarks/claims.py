"""The papers' claims, on signals from their own Markov model (Yu 2019, 6.3.1)."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, figure, mean_accuracy, records, remembered, run, table
from edge.decode.needle.published import PublishedMethod
from edge.lab.scoring import Score, score
from edge.lab.simulation.pool import pool_spikes
from kernels.beam.layout import FINE_RATE_HZ, PHASES
from kernels.beam.setup import Source
from kernels.published.cpu import published_cpu_filter
from kernels.published.layout import KALMAN, LMS, NLMS, REGRESSION, RML
from kernels.published.setup import YU_2019, YU_2022, Settings
from kernels.whole import decode_whole

DURATION_S = 20
N_SIGNALS = 5
THESIS = {6: "99.1/98.4", 8: "97.6/96.2", 10: "95.0/92.3"}  # table 7.8, at 384 paths
# With white noise and nothing else, the printed settings are right. At 3σ the gate hides small units.
ON_THE_MODEL = Settings(noise_factor=1, window_s=1.4, gate_sigma=2, prior_share=0.1)


def _trial(
    shapes: list[np.ndarray], n_units: int, seed: int, settings: Settings, n_path: int
) -> tuple[Score, float]:
    rng, n = np.random.default_rng([n_units, seed]), DURATION_S * FINE_RATE_HZ
    chosen = [shapes[k] * rng.uniform(1, 2.5) for k in rng.permutation(len(shapes))[:n_units]]
    clean, trains = np.zeros(n + FINE_RATE_HZ), {}
    for unit, shape in enumerate(chosen):
        intervals_s = 0.03 + rng.uniform(0.03, 0.06) * rng.weibull(
            rng.uniform(2, 6), 30 * DURATION_S
        )
        times_s = 0.4 * unit + np.cumsum(intervals_s)  # recruited in turn, and released in turn
        onsets = PHASES * np.round(
            times_s[times_s < DURATION_S - 0.4 * unit] * FINE_RATE_HZ / PHASES
        ).astype(int)
        for onset in onsets:
            clean[onset : onset + len(shape)] += shape
        trains[unit] = onsets / FINE_RATE_HZ
    # 10 dB at 5 kHz. The filter steps at 10 kHz, where the same noise density has twice the power.
    sigma = np.sqrt(PHASES * np.mean(clean[:n] ** 2) / 10)
    sources = []
    for shape in chosen:
        rough = shape / sigma + rng.normal(0, 0.3, len(shape))
        loud = np.flatnonzero(np.abs(shape / sigma) >= min(1.5, 0.4 * np.abs(shape / sigma).max()))
        sources.append(Source(rough[loud[0] : loud[-1] + 2].astype(np.float32), 0.09, 3.0))
    bank, signal = (
        published_cpu_filter([sources], settings),
        clean / sigma + rng.normal(0, 1, len(clean)),
    )
    bank.decode(0, 1)
    began_s = time.process_time()
    onsets, units = decode_whole(bank, signal.astype(np.float32), n_path)
    speed = DURATION_S / (time.process_time() - began_s)
    found = pool_spikes({unit: onsets[units == unit] / FINE_RATE_HZ for unit in trains})
    return score(found, pool_spikes(trains)), speed


def _shapes(data: Path) -> list[np.ndarray]:
    cases, plans = records(data, True), PublishedMethod(YU_2019).plans
    sources = [*plans(cases[0].model, 1)[0].sources, *plans(cases[7].model, 1)[0].sources[:2]]
    return [source.template / np.abs(source.template).max() for source in sources]


def _thesis(shapes: list[np.ndarray]) -> str:
    rows = [
        [
            n,
            thesis,
            mean_accuracy(
                _trial(shapes, n, seed, ON_THE_MODEL, 384)[0]
                for seed in range(SEED, SEED + N_SIGNALS)
            ),
        ]
        for n, thesis in THESIS.items()
    ]
    return table(["Units", "Thesis, table 7.8", "`yu2019` here"], rows)


def measure(data: Path) -> Blocks:
    cases, shapes = records(data, True), _shapes(data)
    yield "thesis", remembered("thesis", lambda: _thesis(shapes))

    printed = {"noise_factor": 1, "window_s": 1.4, "recruitment_hz": 150}
    pairs = {
        "Tuned": (YU_2019, YU_2022),
        "As printed": (
            replace(YU_2019, **printed),
            replace(YU_2022, **printed, penalty=1, similar_s=1.4),
        ),
    }
    rows = [
        [name, *(run(cases[0], PublishedMethod(s), 384) for s in pair)]
        for name, pair in pairs.items()
    ]
    yield "penalised", table(["Settings", "`yu2019`", "`yu2022`"], rows)
    yield "estimators", _estimators(shapes)


def _estimators(shapes: list[np.ndarray]) -> str:
    variants = {
        "LMS, RML": replace(ON_THE_MODEL, templates=LMS, renewal=RML),
        "NLMS, RML": replace(ON_THE_MODEL, templates=NLMS),
        "Kalman, RML": replace(ON_THE_MODEL, templates=KALMAN),
        "LMS, regression": replace(ON_THE_MODEL, renewal=REGRESSION),
    }
    rows = []
    for name, settings in variants.items():
        scores, speeds = zip(
            *(_trial(shapes, 6, seed, settings, 64) for seed in (SEED, SEED + 1)), strict=True
        )
        rows.append([name, mean_accuracy(scores), figure(float(np.mean(speeds)))])
    return table(["Templates, intervals", "Accuracy", "Speed"], rows)
