"""Surface grids: the real record, the paper's conditions, and half an hour with rests."""

import time
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, table
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.streaming import open_decoder
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.formats.read import read_recording
from edge.lab.scoring import Score, score
from edge.lab.simulation.grid import condition, simulate_grid
from edge.lab.simulation.pool import pool_spikes

MAX_LAG_S = 0.02


def _outside(spikes: Spikes, start_s: float) -> Spikes:
    kept = (spikes.onset_s < start_s) | (spikes.onset_s >= start_s + 10)
    return Spikes(spikes.onset_s[kept], spikes.unit_id[kept])


def _real(recording: Recording, start_s: float) -> list[object]:
    trains = [v for name, v in recording.others.items() if "Decomposition of" in name]
    reference = pool_spikes(
        {k: np.flatnonzero(v) / recording.rate_hz for k, v in enumerate(trains)}
    )
    began_s = time.process_time()
    model = calibrate(recording, start_s=start_s, stop_s=start_s + 10)
    trained_s = time.process_time()
    result = decompose(recording, model, backend="cpu")
    cost_ms = 200 * (time.process_time() - trained_s) / recording.duration_s
    units = score(
        _outside(result.spikes, start_s), _outside(reference, start_s), max_lag_s=MAX_LAG_S
    ).units
    return [
        f"{start_s:g} to {start_s + 10:g} s",
        " ".join(f"{unit.agreement / 100:.2f}" for unit in units),
        sum(unit.regularity >= 0.7 and 5 <= unit.rate_hz <= 30 for unit in model.units),
        f"{trained_s - began_s:.1f}",
        f"{cost_ms:.1f}",
        f"{1000 * result.delays_s.max():.0f}",
    ]


def _by_found_unit(found: Spikes, truth: Spikes, start_s: float) -> Score:
    """With the roles exchanged, so its sensitivity is precision, and its predictivity sensitivity."""
    return score(truth, found, start_s=start_s, max_lag_s=MAX_LAG_S)


def _simulated(name: str, snr_db: float) -> list[object]:
    results, n_units = [], []
    for seed in (SEED, SEED + 1):
        made = simulate_grid(*condition(name, 40), snr_db=snr_db, seed=seed)
        model = calibrate(made.recording, stop_s=10)
        runs = (decompose(made.recording, model, backend="cpu", updates=on) for on in (True, False))
        scores = [_by_found_unit(one.spikes, made.reference, 10) for one in runs]
        results.append([(one.predictivity, one.sensitivity) for one in scores])
        n_units.append(len(model.units))
    return [
        name,
        snr_db,
        f"{np.mean(n_units):.0f}",
        *(f"{a:.1f}/{b:.1f}" for a, b in np.mean(results, axis=0)),
    ]


def _half_an_hour() -> str:
    model = calibrate(simulate_grid(*condition("constant", 10), seed=SEED).recording)
    decoder, at_rest, scores = open_decoder(model, model.rate_hz, backend="cpu"), 0, []
    cycle = [(0, 0), (12, 0), (15, 0.1), (27, 0.1), (29, 0), (30, 0)]
    for take in range(60):
        made = simulate_grid(cycle, seed=SEED, take=take + 1)
        found = decoder.push(made.recording.samples)
        spikes = Spikes.of(found.onset_s - 30 * take, found.unit_id)
        at_rest += len(spikes.between(0, 12))
        if take in (0, 59):
            scores.append(_by_found_unit(spikes, made.reference, 15))
    first, last = ({unit.reference_id: unit for unit in one.units} for one in scores)
    kept = sum(k in last and last[k].found_id == unit.found_id for k, unit in first.items())
    return (
        f"Over 30 simulated minutes of 60 contractions with rests, {kept} of {len(model.units)} units "
        f"still followed their own neuron in the last contraction. Accuracy went from "
        f"{scores[0].predictivity:.1f}/{scores[0].sensitivity:.1f} in the first to "
        f"{scores[1].predictivity:.1f}/{scores[1].sensitivity:.1f}, "
        f"and {at_rest} discharges fell in a rest."
    )


def measure_alone(data: Path) -> Blocks:
    recording = read_recording(data / "grid/otb_testfile.mat")
    headings = [
        "Trained on",
        "Agreement",
        "Units",
        "Training (s)",
        "ms for 200 ms",
        "Worst delay (ms)",
    ]
    yield "grid-real", table(headings, [_real(recording, start_s) for start_s in (7, 10, 13, 16)])


def measure(data: Path) -> Blocks:
    cases = [
        ("constant", 20),
        ("varying", 20),
        ("stretching", 10),
        ("stretching", 20),
        ("stretching", 30),
    ]
    headings = ["Condition", "SNR (dB)", "Units", "With updates", "Without"]
    yield "grid-simulated", table(headings, [_simulated(*case) for case in cases])
    yield "grid-long", _half_an_hour()
