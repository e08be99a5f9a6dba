"""How fast recordings calibrate and decode, and how each back end scales."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.recording import Recording
from edge.decode.model import AnyModel
from edge.decode.needle.backends import LIVE_BLOCK_TICKS
from edge.decode.needle.methods import FilterFactory
from edge.decode.streaming import open_decoder
from edge.fit.calibrate import calibrate
from edge.fit.kinds import fitter_of
from edge.fit.offline import decompose
from edge.runtime.pipeline import MIN_BLOCK_S
from edge.runtime.timing import summary_ms
from kernels.beam.layout import RATE_HZ, TICK
from kernels.beam.selftest import builtin_signal, builtin_sources, run_trial

CALIBRATION_S = 10.0
REPEATS = 3


def timed_calibration(recording: Recording) -> tuple[AnyModel, float]:
    began_s = time.perf_counter()
    model = calibrate(recording, stop_s=CALIBRATION_S)
    return model, time.perf_counter() - began_s


def time_recording(recording: Recording, widths: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Speed is the best of REPEATS on one core, since other work only ever slows a run."""
    model, calibration_s = timed_calibration(recording)
    for n_path in widths:
        runs = [decompose(recording, model, n_path=n_path, backend="cpu") for _ in range(REPEATS)]
        yield {
            "record": Path(recording.name).stem,
            "channels": model.n_channels,
            "units": len(model.all_units),
            "n_path": n_path,
            "calibration_s": round(calibration_s, 2),
            "times_real_time": round(recording.duration_s / min(run.decode_s for run in runs), 1),
            "in_2_ms_blocks": round(_in_short_blocks(recording, model, n_path), 1),
            "delay_p99_ms": round(1000 * float(np.quantile(runs[0].delays_s, 0.99)), 1),
        }


def _in_short_blocks(recording: Recording, model: AnyModel, n_path: int) -> float:
    """Times real time, in the blocks of a live stream."""
    signal, best_s = fitter_of(model).prepare(recording, model), np.inf
    blocks = np.array_split(signal.samples, round(recording.duration_s / MIN_BLOCK_S))
    for _ in range(REPEATS):
        decoder = open_decoder(model, signal.rate_hz, n_path=n_path, backend="cpu")
        began_s = time.perf_counter()
        for block in blocks:
            decoder.push(block)
        best_s = min(best_s, time.perf_counter() - began_s)
    return recording.duration_s / best_s


def time_back_ends(
    filters: Sequence[FilterFactory],
    widths: Sequence[int],
    channel_counts: Sequence[int],
    n_ticks: int,
    width: int = 1,
) -> Iterator[dict[str, Any]]:
    """The built-in signal in blocks of a live stream's size. Agreement is with the first back end."""
    signal = builtin_signal(n_ticks, width)
    for n_channels in channel_counts:
        for n_path in widths:
            banks = [make([builtin_sources(width)] * n_channels) for make in filters]
            trials = [run_trial(bank, signal, LIVE_BLOCK_TICKS, n_path) for bank in banks]
            for bank, trial in zip(banks, trials, strict=True):
                yield {
                    "channels": n_channels,
                    "n_path": n_path,
                    "backend": bank.name,
                    **{f"block_{name}_ms": ms for name, ms in summary_ms(trial.block_s).items()},
                    "times_real_time": round(n_ticks * TICK / RATE_HZ / sum(trial.block_s), 2),
                    "agreement": round(trial.agreement(trials[0]), 4),
                }
