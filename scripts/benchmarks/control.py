"""The effort from discharges against an amplitude envelope."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from benchmarks.common import SEED, Blocks, table
from edge.base.recording import Recording
from edge.control.schemes import above_rest
from edge.decode.model import AnyModel
from edge.effort.reader import ROWS_HZ, open_efforts
from edge.fit.calibrate import calibrate
from edge.lab.bench.sanger import BayesianEnvelope, SangerSettings
from edge.lab.formats.read import read_recording
from edge.lab.simulation import pool
from edge.lab.simulation.artefacts import disturb
from edge.lab.simulation.needle import simulate_needle

STEP_S = 1 / 128
SMOOTHING_S = 0.05  # each of two stages, which is usual for an envelope
SANGER_BAND_HZ = (1000, 2500)  # in which the plain envelope makes no false movement
SEEDS = range(SEED, SEED + 5)


def _blocks(recording: Recording) -> list[np.ndarray]:
    edges = np.round(np.arange(STEP_S, recording.duration_s, STEP_S) * recording.rate_hz).astype(
        int
    )
    return np.split(recording.samples, edges)


def _neural(recording: Recording, model: AnyModel) -> np.ndarray:
    """The efforts that the hand would be given, at the end of each block."""
    efforts = open_efforts(model, recording.rate_hz, backend="cpu").push(recording.samples)[:, 0]
    ends_s = np.cumsum([len(block) for block in _blocks(recording)]) / recording.rate_hz
    return np.append(0, efforts)[np.minimum((ends_s * ROWS_HZ).astype(int), len(efforts))]


def _levels(recording: Recording, band_hz: tuple[float, float]) -> list[float]:
    sos = butter(4, band_hz, "band", fs=recording.rate_hz, output="sos")
    rectified = replace(recording, samples=np.abs(sosfilt(sos, recording.samples, axis=0)))
    return [block.mean() for block in _blocks(rectified)]


def _envelope(recording: Recording, band_hz: tuple[float, float]) -> np.ndarray:
    levels, keep = _levels(recording, band_hz), np.exp(-STEP_S / SMOOTHING_S)
    return lfilter([(1 - keep) ** 2], [1, -2 * keep, keep**2], levels)


def envelope_rows(recording: Recording, band_hz: tuple[float, float]) -> np.ndarray:
    """The envelope at the times of the efforts' rows."""
    envelope = _envelope(recording, band_hz)
    times_s = np.arange(1, recording.duration_s * ROWS_HZ) / ROWS_HZ
    return np.interp(times_s, STEP_S * np.arange(1, len(envelope) + 1), envelope)


def _sanger(recording: Recording, band_hz: tuple[float, float], fitting: Recording) -> np.ndarray:
    """Scaled by the quietest and the loudest tenth of the `fitting`."""
    rest, full = np.quantile(_envelope(fitting, band_hz)[10:], [0.05, 0.95])
    envelope = BayesianEnvelope(rest, full, SangerSettings())
    return np.array([envelope.advance(level, STEP_S) for level in _levels(recording, band_hz)])


def _force(data: Path) -> str:
    recording = read_recording(data / "grid/otb_testfile.mat")
    force = recording.others[recording.force_name]
    force = np.array([b.mean() for b in _blocks(replace(recording, samples=force))])
    half = len(force) // 2

    def errors(trace: np.ndarray) -> tuple[float, float]:
        error = np.polyval(np.polyfit(trace[:half], force[:half], 1), trace) - force
        return float(np.sqrt(np.mean(error[:half] ** 2))), float(
            np.sqrt(np.mean(error[half:] ** 2))
        )

    model = calibrate(recording, start_s=6, stop_s=recording.duration_s / 2)
    bands, fitting = (
        ((20, 500), (80, 500), (200, 500), (350, 800)),
        recording.between(0, half * STEP_S),
    )
    rows = {
        "Discharges": errors(_neural(recording, model)),
        "Envelope": min(errors(_envelope(recording, band)) for band in bands),
        "Sanger's envelope": min(errors(_sanger(recording, band, fitting)) for band in bands),
    }
    return table(
        ["Control", "Fitted half", "Tested half"],
        [[n, f"{a:.2f}", f"{b:.2f}"] for n, (a, b) in rows.items()],
    )


def _simulated(seed: int) -> list[list[float]]:
    """For discharges and for the envelope in each band: delay, unsteadiness, and false movements."""
    training = simulate_needle(pool.steady(10), seed=seed).recording
    step = simulate_needle([(0, 0), (2, 0), (2.1, 0.6), (12, 0.6)], seed=seed)
    rest = disturb(simulate_needle(pool.steady(120, 0), seed=seed).recording, seed)
    model, settled = calibrate(training), round(4 / STEP_S)
    traces = [(_neural(step.recording, model), _neural(rest, model))]
    for band in ((100, 2500), (500, 2500), (1000, 2500)):
        top, moving, still = (_envelope(r, band) for r in (training, step.recording, rest))
        floor = moving[settled // 4 : settled // 2].mean()
        traces.append(tuple((t - floor) / (top[settled:].mean() - floor) for t in (moving, still)))
    sanger = (_sanger(r, SANGER_BAND_HZ, step.recording) for r in (step.recording, rest))
    traces.append(tuple(sanger))
    rows = []
    for moving, still in traces:
        closure, twitch = (np.array([above_rest(effort) for effort in t]) for t in (moving, still))
        first_s = (np.argmax(closure > 0) + 1) * STEP_S - step.reference.onset_s[0]
        twitches = np.sum(np.diff((twitch > 0).astype(int)) == 1)
        rows.append(
            [1000 * first_s, 100 * closure[settled:].std() / closure[settled:].mean(), twitches]
        )
    return rows


def measure(data: Path) -> Blocks:
    yield "force", _force(data)
    results = np.array([_simulated(seed) for seed in SEEDS])
    names = (
        "Discharges",
        "Envelope from 100 Hz",
        "Envelope from 500 Hz",
        "Envelope from 1000 Hz",
        "Sanger's envelope from 1000 Hz",
    )
    rows = [
        [
            name,
            f"{own[:, 0].mean():.0f}",
            f"{own[:, 0].max():.0f}",
            f"{own[:, 1].mean():.1f}%",
            int(own[:, 2].sum()),
        ]
        for name, own in zip(names, results.transpose(1, 0, 2), strict=True)
    ]
    yield (
        "control",
        table(["Control", "Mean delay (ms)", "Worst", "Unsteadiness", "False movements"], rows),
    )
