"""What the timing of discharges says about a unit, or about two."""

import numpy as np

from edge.decomposition.timing import Times, commonest_lag, lags_s
from kernels.beam import layout
from kernels.beam.laws import fit_weibull

PAUSE_S = layout.DERECRUITMENT / layout.RATE_HZ
REFRACTORY_S = layout.REFRACTORY / layout.RATE_HZ
DEFAULT_LAW = (0.1, 2.0)


def intervals_s(times_s: Times) -> Times:
    """Intervals within bouts of firing."""
    gaps = np.diff(times_s)
    return gaps[gaps < PAUSE_S]


def rate_hz(times_s: Times) -> float:
    gaps = intervals_s(times_s)
    return float(1 / np.median(gaps)) if len(gaps) else 0.0


def regularity(times_s: Times) -> float:
    """The share of intervals within 35% of the median of their neighbours.

    A motor unit gives 0.8 to 1 even while its rate changes. Random events give about 0.3.
    """
    gaps = np.diff(times_s)
    if len(gaps) < 9:
        return 0.0
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, 5, "reflect"), 11)
    local = np.median(np.delete(windows, 5, axis=1), axis=1)
    return float(np.mean((np.abs(gaps - local) <= 0.35 * local) & (gaps < PAUSE_S)))


def weibull_law(times_s: Times) -> tuple[float, float]:
    """(t0 in seconds, β), by the estimator that the filter runs on its recent intervals."""
    gaps = np.sort(intervals_s(times_s)) * layout.RATE_HZ
    if len(gaps) < 8:
        return DEFAULT_LAW
    t0, beta = fit_weibull(gaps.astype(np.float32), 1.0)
    return float(t0) / layout.RATE_HZ, float(beta)


def clashes(first_s: Times, second_s: Times) -> tuple[int, float]:
    """Pairs too close to come from one unit: how many there are, and how many chance would give."""
    close_s, far_s = 1.5 * REFRACTORY_S, 0.3
    lags = np.abs(lags_s(first_s, second_s, far_s))
    return int(np.sum(lags < close_s)), len(lags) * close_s / far_s


def locked(first_s: Times, second_s: Times) -> int:
    """The most pairs at one constant lag: parts of one waveform, taken for two units."""
    return commonest_lag(first_s, second_s, 0.008, 0.00045)[0]


def effort_hz(times_s: Times) -> float:
    """The rate of pooled discharges while the effort is held: rests and ramps do not lower it."""
    pooled = np.sort(times_s)
    per_second = np.searchsorted(pooled, pooled + 0.5) - np.searchsorted(pooled, pooled - 0.5)
    return float(np.median(per_second))
