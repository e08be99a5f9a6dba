"""The slow part of the signal. It comes from many fibres, so a small move of the electrode spares it."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from edge.fit.needle.calibration.trains import Signal
from edge.fit.parallel import on_all_cores
from kernels.beam.layout import FINE_RATE_HZ

STEP = FINE_RATE_HZ // 10  # fine samples for each value of loudness
SMOOTHING_STEPS = 3  # so that each unit fires a few times
ONSET_QUANTILE = 0.1  # of the loudness at a unit's discharges; the few below may be errors
_SHARP_S, _SLOW_S = 0.00027, 0.0012  # two Gaussians, whose difference passes 150 to 500 Hz


def slow_part(wide: Signal) -> Signal:
    sharp, slow = (gaussian_filter1d(wide, s * FINE_RATE_HZ, axis=0) for s in (_SHARP_S, _SLOW_S))
    return sharp - slow


def by_step(values: Signal, step: int = STEP) -> NDArray[np.float64]:
    """The mean square of each step, over all contacts."""
    steps = values[: len(values) // step * step].reshape(-1, step * values[:1].size)
    return np.einsum("ij,ij->i", steps, steps, dtype=np.float64) / steps.shape[1]


def unexplained_share(signal: Signal, residual: Signal) -> float:
    """Of the power of a signal in σ, as a decoder measures it."""
    power, left = by_step(signal), by_step(residual)
    if not (loud := power > 1).any():
        return 0.0
    return float(min(np.maximum(left[loud] - 1, 0).sum() / power[loud].sum(), 1))


def loudness_uv(wide: Signal) -> NDArray[np.float64]:
    """The slow part's rms, around each step."""
    powers = on_all_cores(lambda contact: by_step(slow_part(contact)), list(wide.T))
    return np.sqrt(np.abs(uniform_filter1d(np.mean(powers, axis=0), SMOOTHING_STEPS)))


def at_marks(by_steps: NDArray[np.float64], marks: NDArray[np.int64]) -> NDArray[np.float64]:
    return by_steps[np.minimum(marks // STEP, len(by_steps) - 1)]


def onset(loudness: NDArray[np.float64], marks: NDArray[np.int64]) -> float:
    """The loudness from which a unit fires, or less than that if it was never seen to start."""
    return float(np.quantile(at_marks(loudness, marks), ONSET_QUANTILE))
