"""What fitting asks of discharge times, beyond the rhythm that a running decoder also judges."""

import numpy as np

from edge.base.pairs import Times, lags_s
from edge.decode.rhythm import MIN_INTERVALS, REFRACTORY_S, intervals_s
from kernels.beam import layout
from kernels.fitting import weibull_from_intervals

DEFAULT_WEIBULL = (0.1, 2.0)  # 10 Hz, and broad enough for any neuron
CLASH_S = 1.5 * REFRACTORY_S  # the filter itself forbids less than REFRACTORY_S within a unit
CHANCE_S = 0.3  # over this span, two independent trains have a flat correlogram
CLOCKED = 0.85  # of intervals in phase with one clock; a neuron's spread leaves them at random
CLOCK_CYCLES = 8  # in an interval, at least: 10% of spread is then most of a cycle
CLOCK_INTERVALS = 15  # fewer fit some clock by chance
CLOCK_SPAN_HZ = 130  # of rates tried: enough for a multiple of any slower one, and twice the mains


def is_clockwork(times_s: Times) -> bool:
    """Whether the intervals are whole cycles of some clock, as from the mains or a stimulator."""
    gaps = np.diff(times_s)
    gaps = gaps[gaps < 1][:200]
    if len(gaps) < CLOCK_INTERVALS:
        return False
    slowest_hz = CLOCK_CYCLES / np.median(gaps)
    clocks_hz = slowest_hz + np.arange(0, CLOCK_SPAN_HZ, 0.02 / np.quantile(gaps, 0.9))
    phases = np.outer(2 * np.pi * clocks_hz, gaps).astype(np.float32)  # its cosine is vectorised
    return bool(np.cos(phases).mean(axis=1).max() > CLOCKED)


def isi_cov(times_s: Times) -> float:
    """The standard deviation of the intervals over their mean, without pauses; -1 for too few."""
    gaps = intervals_s(times_s)
    return float(gaps.std(ddof=1) / max(gaps.mean(), 1e-9)) if len(gaps) > 1 else -1.0


def weibull_of(times_s: Times) -> tuple[float, float]:
    """(t0 in seconds, β), by the estimator that the filter runs on its recent intervals."""
    gaps = np.sort(intervals_s(times_s)) * layout.RATE_HZ
    if len(gaps) < MIN_INTERVALS:
        return DEFAULT_WEIBULL
    t0, beta = weibull_from_intervals(gaps.astype(np.float32))
    return float(t0) / layout.RATE_HZ, float(beta)


def clashes(first_s: Times, second_s: Times) -> tuple[int, float]:
    """Pairs too close to come from one unit: how many there are, and how many chance would give."""
    lags = np.abs(lags_s(first_s, second_s, CHANCE_S))
    return int(np.sum(lags < CLASH_S)), len(lags) * CLASH_S / CHANCE_S


def effort_hz(times_s: Times) -> float:
    """The rate of pooled discharges while the effort is held: rests and ramps do not lower it."""
    pooled = np.sort(times_s)
    per_second = np.searchsorted(pooled, pooled + 0.5) - np.searchsorted(pooled, pooled - 0.5)
    return float(np.median(per_second))
