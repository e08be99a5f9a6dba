"""The background on each contact, and the contacts that are no use."""

import logging

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.fit.needle.calibration.trains import Signal
from edge.fit.needle.signal import MEDIAN_PER_SIGMA
from edge.fit.parallel import on_all_cores
from kernels.beam.layout import FINE_RATE_HZ

log = logging.getLogger(__name__)

FRAME = FINE_RATE_HZ // 4  # a few discharges of each unit
LOUD_QUANTILE, ACTIVE_SHARE = 0.9, 0.6  # a frame is active at this share of the loud frames' level
# In a signal with no noise, σ is held to these shares of its peaks and of its largest sample.
PEAK_QUANTILE, PEAK_FLOOR, LARGEST_FLOOR = 0.999, 0.002, 1e-4
DEAD_LEVEL = 1e-3  # of the median contact, in a frame
DEAD_SHARE = 0.2  # of the frames; templates would be too small by as much
NOISY_LEVEL = 2.0  # times the median of the others
NOISY_CREST = 4.0  # its peaks over its σ: 3.3 for Gaussian noise, and more with any unit in sight


def frames_of(filtered: Signal) -> Signal:
    """Magnitudes, with a row for each frame and all contacts in it."""
    n = len(filtered) // FRAME
    return np.abs(filtered[: n * FRAME]).reshape(n, -1)


def noise_of(filtered: Signal) -> float:
    """One contact's σ: that of the background during the contraction, which is louder than at rest."""
    filtered = np.abs(filtered)
    levels = np.median(frames_of(filtered), axis=1) / MEDIAN_PER_SIGMA
    active = levels[levels >= ACTIVE_SHARE * np.quantile(levels, LOUD_QUANTILE)]
    floor = max(
        PEAK_FLOOR * float(np.quantile(filtered, PEAK_QUANTILE)),
        LARGEST_FLOOR * float(filtered.max()),
    )
    return max(float(np.median(active)), floor, 1e-18)


def noise_levels(filtered: Signal, troubles: list[str], name: str) -> NDArray[np.float64]:
    """Each contact's σ, or 0 for one that has a trouble already, or is flat at times, or noisy."""
    noise_uv, troubles = np.array(on_all_cores(noise_of, list(filtered.T))), list(troubles)
    sound = [k for k, trouble in enumerate(troubles) if not trouble]
    levels = np.array([np.median(frames_of(column), axis=1) for column in filtered.T])
    for k in sound if len(sound) > 1 else ():
        others = [other for other in sound if other != k]
        crest = np.quantile(np.abs(filtered[:, k]), PEAK_QUANTILE) / noise_uv[k]
        if np.mean(levels[k] < DEAD_LEVEL * np.median(levels[others], axis=0)) > DEAD_SHARE:
            troubles[k] = "flat"
        elif noise_uv[k] > NOISY_LEVEL * np.median(noise_uv[others]) and crest < NOISY_CREST:
            troubles[k] = "noisy"
    if all(troubles):
        raise InputError(f"every contact of {name} is flat, railed or noisy; check the leads")
    for k, trouble in enumerate(troubles):
        if trouble:
            log.warning("contact %d is %s, and left out", k, trouble)
    return np.where([bool(trouble) for trouble in troubles], 0.0, noise_uv)
