"""What the timing of discharges says about a unit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout

if TYPE_CHECKING:
    from edge.base.pairs import Times

PAUSE_S = layout.DERECRUITMENT / layout.RATE_HZ
REFRACTORY_S = layout.REFRACTORY / layout.RATE_HZ
REGULAR_WITHIN = 0.35  # of the local median: over twice a neuron's own spread
NEIGHBOURS = 5  # intervals on either side: about a second, in which the rate changes little
PAUSE_INTERVALS = 3.5  # at least, or sparse random events would pass for a slow neuron that pauses
MIN_INTERVALS = 8  # as the 2022 filter's estimator asks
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
