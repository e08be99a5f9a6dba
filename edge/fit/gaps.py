"""Stretches of a recording that hold no values."""

import numpy as np
from numpy.typing import NDArray

GAP_MARGIN_S = 0.005  # half a waveform: a discharge this near a gap is cut short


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
