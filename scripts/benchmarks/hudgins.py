"""The field's usual baseline for surface EMG: the time-domain features of Hudgins et al. (1993).

Gestures are told apart by a linear discriminant, and force is followed by a ridge regression.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from edge.base.recording import Recording
from edge.effort.reader import ROWS_HZ

WINDOW_S = 0.2
DRIFT_S = 0.02  # a running mean this long is taken off, where the amplifier has left an offset
FILTERED_UP_TO_HZ = 500  # slower armbands have none
SHRINKAGE = 0.01


def _trailing_mean(values: np.ndarray, n: int) -> np.ndarray:
    return uniform_filter1d(values, n, axis=0, origin=(n - 1) // 2, mode="nearest")


def features(recording: Recording) -> np.ndarray:
    """(rows, 4, channels): mean absolute value, waveform length, zero crossings, and slope changes."""
    signal, rate_hz = recording.samples.astype(float), recording.rate_hz
    if rate_hz > FILTERED_UP_TO_HZ:
        signal -= uniform_filter1d(signal, round(DRIFT_S * rate_hz), axis=0)
    slope = np.diff(signal, axis=0, prepend=signal[:1])
    flips = [np.abs(np.diff(np.sign(x), axis=0, prepend=0)) == 2 for x in (signal, slope)]
    each = np.stack([np.abs(signal), np.abs(slope), *flips], axis=1)
    ends = np.arange(1, int(recording.duration_s * ROWS_HZ) + 1) * rate_hz / ROWS_HZ
    return _trailing_mean(each, round(WINDOW_S * rate_hz))[ends.astype(int) - 1]


def _standardised(fit: np.ndarray, use: np.ndarray) -> list[np.ndarray]:
    centre, spread = fit.mean(axis=0), fit.std(axis=0) + 1e-9
    return [((rows - centre) / spread).reshape(len(rows), -1) for rows in (fit, use)]


def classify(fit: np.ndarray, labels: np.ndarray, use: np.ndarray) -> np.ndarray:
    """A label for each row of `use`."""
    fit, use = _standardised(fit, use)
    names, which = np.unique(labels, return_inverse=True)
    centres = np.array([fit[which == k].mean(axis=0) for k in range(len(names))])
    within = np.cov(fit - centres[which], rowvar=False)
    within += SHRINKAGE * within.diagonal().mean() * np.eye(len(within))
    whiten = np.linalg.cholesky(np.linalg.inv(within))
    distances = [np.sum(((use - centre) @ whiten) ** 2, axis=1) for centre in centres]
    return names[np.argmin(distances, axis=0)]


def regress(fit: np.ndarray, levels: np.ndarray, use: np.ndarray) -> np.ndarray:
    """A level for each row of `use`, from the two features that measure amplitude."""
    fit, use = _standardised(fit[:, :2], use[:, :2])
    gram = fit.T @ fit + SHRINKAGE * len(fit) * np.eye(fit.shape[1])
    return np.maximum(levels.mean() + use @ np.linalg.solve(gram, fit.T @ levels), 0)
