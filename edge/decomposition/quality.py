"""Checks on a whole recording before it is calibrated or decomposed."""

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.formats.recording import Recording

MIN_RATE_HZ = 4000
MIN_GRID_RATE_HZ = 1000
MAX_GRID_CHANNELS = 256
MAX_RATE_HZ = 1_000_000
GAP_MARGIN_S = 0.005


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


def usable_grid(recording: Recording) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """As `usable_signal`. A channel's own gap is made flat, which leaves that channel out."""
    samples, name = recording.samples, recording.name
    if not MIN_GRID_RATE_HZ <= recording.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {recording.rate_hz:g} Hz, and a grid needs {MIN_GRID_RATE_HZ} Hz "
            "to 1 MHz; record at 2048 Hz, or correct a wrong rate with --rate"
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


def bridge_gaps(signal: NDArray[np.float32], missing: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Straight lines over the gaps, which a high-pass turns into silence."""
    if not missing.any():
        return np.ascontiguousarray(signal)
    known = np.flatnonzero(~missing)
    bridged = signal.copy()
    bridged[missing] = np.interp(np.flatnonzero(missing), known, signal[known])
    return bridged


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Rows of (start, stop) for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def clear_of(gaps_s: NDArray[np.float64], times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which times lie away from every gap."""
    begun = np.searchsorted(gaps_s[:, 0] - GAP_MARGIN_S, times_s)
    return np.asarray(begun == np.searchsorted(gaps_s[:, 1] + GAP_MARGIN_S, times_s))
