"""SpikeInterface's `wobble` matcher, given the same discharges to learn from. It is offline."""

import time
from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt
from spikeinterface.core import NumpyRecording, Templates
from spikeinterface.sortingcomponents.matching import find_spikes_from_templates

from benchmarks.common import Case, Run
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.needle.model import NeedleModel
from edge.fit.needle.calibration.trains import WINDOW, Train, inside, refit, shape_of
from edge.lab.scoring import score
from kernels.beam.layout import FINE_RATE_HZ
from kernels.whole import filter_whole

HALF = 40  # templates of 8 ms at 10 kHz
RANK = 5  # of each template, as `wobble` has it by default


def run_wobble(
    case: Case,
    corners_hz: Sequence[float] = (1000, 1500),
    thresholds: Sequence[float] = (15, 30, 60, 120, 240),
) -> Run:
    """With the best high-pass corner and threshold on the training part."""
    rate_hz, split = case.recording.rate_hz, round(case.start_s * case.recording.rate_hz)
    trials = []
    for corner_hz in corners_hz:
        sos = butter(2, corner_hz, "high", fs=rate_hz, output="sos")
        training = sosfiltfilt(sos, case.recording.samples[:split], axis=0).astype(
            np.float32, order="C"
        )
        sigma = np.median(np.abs(training), axis=0) / np.float32(0.6745)
        templates = _templates(training / sigma, case.known.between(0, case.start_s), rate_hz)
        for threshold in thresholds:
            found = _match(training / sigma, templates, threshold, rate_hz)
            result = score(found, case.training_reference or case.reference, stop_s=case.start_s)
            trials.append(
                (result.sensitivity + result.predictivity, sos, sigma, templates, threshold)
            )
    _, sos, sigma, templates, threshold = max(trials, key=lambda trial: trial[0])
    rest, best_s = case.recording.samples[split:], np.inf
    for _ in range(3):
        began_s = time.process_time()
        filtered = sosfiltfilt(sos, rest, axis=0).astype(np.float32, order="C") / sigma
        found = _match(filtered, templates, threshold, rate_hz)
        best_s = min(best_s, time.process_time() - began_s)
    result = score(
        Spikes(found.onset_s + case.start_s, found.unit_id), case.reference, start_s=case.start_s
    )
    return Run(result, len(rest) / rate_hz / best_s, np.nan)


def match_units(recording: Recording, model: NeedleModel, threshold: float) -> Spikes:
    """With the templates and the high-pass of one of myoedge's models."""
    signal = model.in_sigma(filter_whole(recording.samples, recording.rate_hz, model.biquad))
    middle = (WINDOW >= -HALF) & (WINDOW < HALF)
    shapes = np.stack([model.in_sigma(shape_of(unit))[middle] for unit in model.all_units])
    found = _match(signal, shapes, threshold, FINE_RATE_HZ)
    reported = np.array([not unit.background for unit in model.all_units])[found.unit_id]
    return Spikes(found.onset_s[reported], found.unit_id[reported])


def _templates(signal: np.ndarray, known: Spikes, rate_hz: float) -> np.ndarray:
    marks = (
        inside(np.round(times_s * rate_hz).astype(int), signal)
        for times_s in known.trains().values()
    )
    trains = [Train.blank(own, signal) for own in marks]
    refit(signal, trains, sweeps=4, robust=False)
    return np.stack([train.shape[(WINDOW >= -HALF) & (WINDOW < HALF)] for train in trains])


def _match(signal: np.ndarray, shapes: np.ndarray, threshold: float, rate_hz: float) -> Spikes:
    recording, width = NumpyRecording([signal], rate_hz), signal.shape[1]
    recording.set_dummy_probe_from_locations(np.c_[np.zeros(width), 20.0 * np.arange(width)])
    templates = Templates(shapes, rate_hz, HALF, is_in_uV=False, probe=recording.get_probe())
    parameters = {"threshold": threshold, "approx_rank": min(width, RANK), "amplitude_variance": 0}
    parameters |= {"visibility_threshold": 0, "refractory_period_frames": round(0.002 * rate_hz)}
    found = find_spikes_from_templates(
        recording,
        templates,
        method="wobble",
        method_kwargs={"parameters": parameters},
        job_kwargs={"n_jobs": 1, "chunk_duration": "1s", "progress_bar": False},
    )
    return Spikes.of(found["sample_index"] / rate_hz, found["cluster_index"])
