"""A whole recording of a grid, before it is calibrated or decomposed."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.choices import MAX_RATE_HZ
from edge.decode.grid.model import GridModel, suits
from edge.fit.gaps import bridge_gaps, runs
from edge.fit.kind import Prepared
from edge.fit.suitability import check_channels, check_scale
from kernels.ckc.signal import BandPass
from kernels.whole import resample

MIN_GRID_RATE_HZ = 1000
MAX_GRID_CHANNELS = 256


def usable_grid(recording: Recording) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The samples and their gaps. A channel's own gap is made flat, which leaves that channel out."""
    samples, name = recording.samples, recording.name
    if not MIN_GRID_RATE_HZ <= recording.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {recording.rate_hz:g} Hz, and a grid needs {MIN_GRID_RATE_HZ} Hz "
            "to 1 MHz; calibrate with --prompts and --amplitudes, or record at 2048 Hz, "
            "or correct a wrong rate with --rate"
        )
    if samples.shape[1] > MAX_GRID_CHANNELS:
        raise InputError(
            f"{name} has {samples.shape[1]} channels, and one grid has at most {MAX_GRID_CHANNELS}; "
            "pick a grid, as with --channel 0-63"
        )
    missing = ~((samples > -1e15) & (samples < 1e15))
    if missing.any():
        samples = np.where(missing, np.float32(0), samples)
    if not np.ptp(samples, axis=0).any():
        raise InputError(f"{name} is flat; check the grid and its cable")
    return samples, runs(missing.mean(axis=1) > 0.5) / recording.rate_hz


def prepare(recording: Recording, model: GridModel) -> Prepared:
    check_channels(recording, model)
    if not suits(model, recording.rate_hz):
        converted = resample(recording.samples, recording.rate_hz, model.rate_hz)
        recording = replace(recording, samples=converted, rate_hz=model.rate_hz)
    samples, gaps_s = usable_grid(recording)

    def levels(start: NDArray[np.float32], n_parts: int) -> list[float]:
        parts = np.array_split(band_passed(start, recording.rate_hz, model), n_parts)
        return [float(np.median(part.std(axis=0))) / model.rms_uv for part in parts]

    check_scale(samples, recording, model, levels)
    return Prepared(samples, recording.rate_hz, gaps_s)


def filtered(recording: Recording, model: GridModel) -> tuple[NDArray[np.float32], float]:
    sizes = np.nan_to_num(recording.samples[:200000]).std(axis=0) * model.usable
    column = recording.samples[:, int(sizes.argmax())]
    bridged = bridge_gaps(column, ~np.isfinite(column))
    return band_passed(bridged[:, None], recording.rate_hz, model)[:, 0], recording.rate_hz


def band_passed(
    samples: NDArray[np.float32], rate_hz: float, model: GridModel
) -> NDArray[np.float32]:
    result = np.ascontiguousarray(samples - samples[0])
    BandPass(rate_hz, model.mains_hz, result.shape[1]).apply(result)
    return result
