"""A whole intramuscular recording, before it is calibrated or decomposed."""

import numpy as np
from numpy.typing import NDArray

from edge.electrodes.common.fit_check import MAX_RATE_HZ, check_channels, check_scale
from edge.electrodes.common.gaps import bridge_gaps, runs
from edge.electrodes.common.kind import Prepared
from edge.electrodes.needle.model import NeedleModel
from edge.errors import InputError
from edge.formats.recording import Recording
from kernels.beam.layout import FINE_RATE_HZ
from kernels.frontend import filter_whole

MIN_RATE_HZ = 4000
MEDIAN_PER_SIGMA = 0.6745  # the median magnitude of Gaussian noise


def check_rate(rate_hz: float, name: str) -> None:
    if not MIN_RATE_HZ * 0.999 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {rate_hz:g} Hz, and intramuscular EMG needs {MIN_RATE_HZ} Hz "
            "to 1 MHz; record at 10 kHz, or correct a wrong rate with --rate"
        )


def usable_signal(recording: Recording) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The one channel with its gaps bridged, and the gaps as rows of (start, stop) in seconds."""
    check_rate(recording.rate_hz, recording.name)
    signal = recording.signal
    missing = ~(np.abs(signal) < 1e15)
    present = signal[~missing] if missing.any() else signal
    if len(present) == 0 or present.min() == present.max():
        raise InputError(f"{recording.name} is flat; check the electrode, its lead and the channel")
    railed = (signal == present.min()) | (signal == present.max())
    tops = np.flatnonzero(railed[1:] & (signal[1:] == signal[:-1]))
    touched_s = len(np.unique(tops // round(0.1 * recording.rate_hz))) * 0.1
    if touched_s > max(0.1 * recording.duration_s, 0.25):  # a brief artefact spoils nothing else
        raise InputError(
            f"{recording.name} is clipped at the amplifier's limits "
            f"({railed.mean():.1%} of its samples); lower the gain and record again"
        )
    return bridge_gaps(signal, missing), runs(missing) / recording.rate_hz


def prepare(recording: Recording, model: NeedleModel) -> Prepared:
    if recording.is_grid:
        check_channels(recording, model)
    samples, gaps_s = usable_signal(recording)

    def levels(start: NDArray[np.float32], n_parts: int) -> list[float]:
        parts = np.array_split(np.abs(filter_whole(start, recording.rate_hz)), n_parts)
        return [float(np.median(part)) / MEDIAN_PER_SIGMA / model.noise_uv for part in parts]

    check_scale(samples, recording, model, levels)
    return Prepared(samples, recording.rate_hz, gaps_s)


def filtered(recording: Recording, model: NeedleModel) -> tuple[NDArray[np.float32], float]:
    column = recording.samples[:, 0]
    return filter_whole(bridge_gaps(column, ~np.isfinite(column)), recording.rate_hz), FINE_RATE_HZ
