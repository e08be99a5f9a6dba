"""Pairs of nearby discharges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.floating[Any]]  # sorted, in seconds


def lags_s(first_s: Times, second_s: Times, reach_s: float) -> Times:
    """`second - first`, for every pair of discharges within `reach_s` of each other."""
    low = np.searchsorted(second_s, first_s - reach_s)
    counts = np.searchsorted(second_s, first_s + reach_s, "right") - low
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return second_s[np.repeat(low, counts) + within] - np.repeat(first_s, counts)


def commonest_lag(
    first_s: Times, second_s: Times, reach_s: float, width_s: float
) -> tuple[int, float]:
    """The most pairs whose lags fit within `width_s`, and the middle of those lags."""
    lags = np.sort(lags_s(first_s, second_s, reach_s))
    if len(lags) == 0:
        return 0, 0.0
    ends = np.searchsorted(lags, lags + width_s, "right")
    best = int(np.argmax(ends - np.arange(len(lags))))
    return int(ends[best]) - best, float(lags[best] + lags[ends[best] - 1]) / 2


def has_neighbour(times_s: Times, others_s: Times, reach_s: float) -> NDArray[np.bool_]:
    low = np.searchsorted(others_s, times_s - reach_s)
    return np.asarray(np.searchsorted(others_s, times_s + reach_s, "right") > low)
