"""SpikeInterface's `wobble` matcher, given the same discharges to learn from. It is offline."""

import time

import numpy as np
from scipy.signal import butter, sosfiltfilt
from spikeinterface.core import NumpyRecording, Templates
from spikeinterface.sortingcomponents.matching import find_spikes_from_templates

from benchmarks.common import Case, Run
from edge.electrodes.needle.calibration.trains import WINDOW, Train, inside, refit
from edge.formats.spikes import Spikes
from edge.scoring.metrics import score

HALF = 40  # templates of 8 ms at 10 kHz


def run_wobble(case: Case) -> Run:
    """With the best high-pass corner and threshold on the training part."""
    rate_hz, split = case.recording.rate_hz, round(case.start_s * case.recording.rate_hz)
    trials = []
    for corner_hz in (1000, 1500):
        sos = butter(2, corner_hz, "high", fs=rate_hz, output="sos")
        training = sosfiltfilt(sos, case.recording.signal[:split]).astype(np.float32)
        sigma = np.float32(np.median(np.abs(training)) / 0.6745)
        templates = _templates(training / sigma, case.known.between(0, case.start_s), rate_hz)
        for threshold in (15, 30, 60, 120, 240):
            found = _match(training / sigma, templates, threshold, rate_hz)
            result = score(found, case.reference, stop_s=case.start_s)
            trials.append(
                (result.sensitivity + result.predictivity, sos, sigma, templates, threshold)
            )
    _, sos, sigma, templates, threshold = max(trials, key=lambda trial: trial[0])
    rest, best_s = case.recording.signal[split:], np.inf
    for _ in range(3):
        began_s = time.process_time()
        found = _match(
            sosfiltfilt(sos, rest).astype(np.float32) / sigma, templates, threshold, rate_hz
        )
        best_s = min(best_s, time.process_time() - began_s)
    result = score(
        Spikes(found.onset_s + case.start_s, found.unit_id), case.reference, start_s=case.start_s
    )
    return Run(result, len(rest) / rate_hz / best_s, np.nan)


def _templates(signal: np.ndarray, known: Spikes, rate_hz: float) -> np.ndarray:
    trains = [
        Train(
            np.zeros(len(WINDOW), np.float32),
            inside(np.round(times_s * rate_hz).astype(int), signal),
        )
        for times_s in known.trains().values()
    ]
    refit(signal, trains, sweeps=4, robust=False)
    return np.stack([train.shape[(WINDOW >= -HALF) & (WINDOW < HALF)] for train in trains])


def _match(signal: np.ndarray, shapes: np.ndarray, threshold: float, rate_hz: float) -> Spikes:
    recording = NumpyRecording([signal[:, None]], rate_hz)
    recording.set_dummy_probe_from_locations(np.zeros((1, 2)))
    templates = Templates(
        shapes[:, :, None], rate_hz, HALF, is_in_uV=False, probe=recording.get_probe()
    )
    parameters = {"threshold": threshold, "approx_rank": 1, "amplitude_variance": 0}
    parameters |= {"visibility_threshold": 0, "refractory_period_frames": round(0.002 * rate_hz)}
    found = find_spikes_from_templates(
        recording,
        templates,
        method="wobble",
        method_kwargs={"parameters": parameters},
        job_kwargs={"n_jobs": 1, "chunk_duration": "1s", "progress_bar": False},
    )
    return Spikes.of(found["sample_index"] / rate_hz, found["cluster_index"])
