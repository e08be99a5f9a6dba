"""What the timing of discharges says about a unit, or about two."""

import numpy as np
from numpy.typing import NDArray

from edge.base.pairs import Times, lags_s
from kernels.beam import layout
from kernels.fitting import weibull_from_intervals

PAUSE_S = layout.DERECRUITMENT / layout.RATE_HZ
REFRACTORY_S = layout.REFRACTORY / layout.RATE_HZ
DEFAULT_WEIBULL = (0.1, 2.0)  # 10 Hz, and broad enough for any neuron
REGULAR_WITHIN = 0.35  # of the local median: over twice a neuron's own spread
NEIGHBOURS = 5  # intervals on either side: about a second, in which the rate changes little
PAUSE_INTERVALS = 3.5  # at least, or sparse random events would pass for a slow neuron that pauses
MIN_INTERVALS = 8  # as the 2022 filter's estimator asks
CLASH_S = 1.5 * REFRACTORY_S  # the filter itself forbids less than REFRACTORY_S within a unit
CHANCE_S = 0.3  # over this span, two independent trains have a flat correlogram
CLOCKED = 0.85  # of intervals in phase with one clock; a neuron's spread leaves them at random
CLOCK_CYCLES = 8  # in an interval, at least: 10% of spread is then most of a cycle
CLOCK_INTERVALS = 15  # fewer fit some clock by chance
CLOCK_SPAN_HZ = 130  # of rates tried: enough for a multiple of any slower one, and twice the mains
_AROUND = np.delete(np.arange(-NEIGHBOURS, NEIGHBOURS + 1), NEIGHBOURS)


def intervals_s(times_s: Times) -> Times:
    """Intervals within bouts of firing."""
    gaps = np.diff(times_s)
    return gaps[gaps < PAUSE_S]


def rate_hz(times_s: Times) -> float:
    gaps = intervals_s(times_s)
    return float(1 / np.median(gaps)) if len(gaps) else 0.0


def local_median_s(gaps_s: Times) -> Times:
    """For each of more than NEIGHBOURS intervals, the median of those around it."""
    last, around = len(gaps_s) - 1, np.arange(len(gaps_s))[:, None] + _AROUND
    ordered = np.sort(gaps_s[last - np.abs(last - np.abs(around))], axis=1)
    return (ordered[:, NEIGHBOURS - 1] + ordered[:, NEIGHBOURS]) / 2


def in_rhythm(times_s: Times) -> NDArray[np.bool_]:
    """For each interval within a bout, whether it is within 35% of the median of its neighbours."""
    gaps = intervals_s(times_s)
    if len(gaps) <= NEIGHBOURS:
        return np.zeros(len(gaps), bool)
    local = local_median_s(gaps)
    return np.asarray(np.abs(gaps - local) <= REGULAR_WITHIN * local)


def regularity(times_s: Times) -> float:
    """The share of intervals that are in rhythm. A pause is no fault, but a lone discharge is.

    A motor unit gives 0.8 to 1, even in bursts or while its rate changes. Random events give 0.3.
    """
    regular = in_rhythm(times_s)
    if len(regular) < MIN_INTERVALS:
        return 0.0
    gaps = np.diff(times_s, prepend=-np.inf, append=np.inf)
    pauses = gaps >= PAUSE_S
    lone, lapses = pauses[1:] & pauses[:-1], pauses & (gaps * rate_hz(times_s) < PAUSE_INTERVALS)
    return float(regular.sum() / (len(regular) + lone.sum() + lapses.sum()))


def is_clockwork(times_s: Times) -> bool:
    """Whether the intervals are whole cycles of some clock, as from the mains or a stimulator."""
    gaps = np.diff(times_s)
    gaps = gaps[gaps < 1][:200]
    if len(gaps) < CLOCK_INTERVALS:
        return False
    slowest_hz = CLOCK_CYCLES / np.median(gaps)
    clocks_hz = slowest_hz + np.arange(0, CLOCK_SPAN_HZ, 0.02 / np.quantile(gaps, 0.9))
    return bool(np.cos(2 * np.pi * np.outer(clocks_hz, gaps)).mean(axis=1).max() > CLOCKED)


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
