"""Decomposing a whole recording with the streaming decoder."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.decoder import Discharges
from edge.decomposition.factory import open_decoder, suits
from edge.decomposition.grid_model import AnyModel, GridModel
from edge.decomposition.quality import clear_of, usable_grid, usable_signal
from edge.errors import InputError
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes
from kernels.ckc.signal import BandPass
from kernels.frontend import filter_whole, resample

log = logging.getLogger(__name__)

BLOCK_S = 1.0
SCALE_TOLERANCE = 1.6


@dataclass(frozen=True, eq=False)
class Decomposition:
    spikes: Spikes
    decode_s: float  # filtering and decoding, without start-up or file I/O
    delays_s: NDArray[np.float64]  # from each waveform's peak to its emission, in signal time
    unexplained: float  # the mean of the decoder's `unexplained`
    gaps_s: NDArray[np.float64]
    backend: str


def decompose(
    recording: Recording,
    model: AnyModel,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
    updates: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Decomposition:
    """Stream a recording through a new decoder. Nothing is reported in or beside a gap."""
    recording = _suited(recording, model)
    samples, gaps_s = (usable_grid if recording.is_grid else usable_signal)(recording)
    _check_scale(samples, recording, model)
    decoder = open_decoder(
        model, recording.rate_hz,
        n_path=n_path, backend=backend, method=method, estimator=estimator, updates=updates,
    )  # fmt: skip
    if len(gaps_s):
        lost_s = float(np.sum(gaps_s[:, 1] - gaps_s[:, 0]))
        log.warning(
            "%s lacks %.4g s of signal in %d gaps, the first at %.3f s; they are not decoded",
            *(recording.name, lost_s, len(gaps_s), gaps_s[0, 0]),
        )
    size = round(BLOCK_S * recording.rate_hz)
    parts, unexplained, decode_s = [], [], 0.0
    for start in range(0, len(samples), size):
        began = time.perf_counter()
        parts.append(decoder.push(samples[start : start + size]))
        decode_s += time.perf_counter() - began
        unexplained.append(decoder.unexplained.mean())
        if progress:
            progress(min((start + size) / len(samples), 1.0))
    found = Discharges.join([*parts, decoder.flush()])
    last_s = (len(samples) - 1) / recording.rate_hz
    kept = (found.onset_s >= 0) & (found.onset_s <= last_s) & clear_of(gaps_s, found.onset_s)
    return Decomposition(
        Spikes.of(found.onset_s[kept], found.unit_id[kept]),
        decode_s,
        (found.emitted_s - found.onset_s)[kept],
        float(np.mean(unexplained)),
        gaps_s,
        decoder.backend,
    )


def _suited(recording: Recording, model: AnyModel) -> Recording:
    n_channels = len(recording.channel_names)
    if (recording.is_grid or isinstance(model, GridModel)) and n_channels != model.n_channels:
        raise InputError(
            f"{recording.name} has {n_channels} channels, and the model has {model.n_channels}; "
            "pick the same ones with --channel, or calibrate on this recording"
        )
    if isinstance(model, GridModel) and not suits(model, recording.rate_hz):
        samples = resample(recording.samples, recording.rate_hz, model.rate_hz)
        return replace(recording, samples=samples, rate_hz=model.rate_hz)
    return recording


def _check_scale(samples: NDArray[np.float32], recording: Recording, model: AnyModel) -> None:
    """Without a physical unit on both sides, only the signal's own size can show that they fit."""
    if recording.physical and model.physical:
        return
    start = samples[: round(60 * recording.rate_hz)]
    if isinstance(model, GridModel):
        filtered, size = np.ascontiguousarray(start - start[0]), model.rms_uv
        BandPass(recording.rate_hz, model.mains_hz, model.n_channels).apply(filtered)
        parts = np.array_split(filtered, max(round(len(start) / recording.rate_hz), 1))
        levels = [np.median(part.std(axis=0)) for part in parts]
    else:
        filtered, size = np.abs(filter_whole(start, recording.rate_hz)), model.noise_uv
        parts = np.array_split(filtered, max(round(len(start) / recording.rate_hz), 1))
        levels = [np.median(part) / 0.6745 for part in parts]
    ratio = float(np.quantile(levels, 0.8)) / size
    if not 1 / SCALE_TOLERANCE < ratio < SCALE_TOLERANCE:
        unitless = "the model" if recording.physical else recording.name
        raise InputError(
            f"{unitless} has no physical unit, and the signal is {ratio:.3g} times the model's scale; "
            "give the recording's unit with --unit, or calibrate on this recording"
        )
