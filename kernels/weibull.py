"""A Weibull distribution from a unit's intervals, for the calibration and the 2022 filter."""

from typing import Any

from numpy import float32 as f32

from kernels.beam.layout import REFRACTORY
from kernels.jit import shared
from kernels.maths import HALF, ONE, ZERO, Real, fast_exp, fast_log

MAX_BETA = f32(8)
MIN_INTERVALS = 8


@shared
def fit_recent(intervals: Any, scratch: Any, beta_floor: Real) -> tuple[Real, Real]:
    """`fit_weibull` on a few unsorted intervals, which are sorted into `scratch` by counting."""
    for k in range(len(intervals)):
        rank = 0
        for j in range(len(intervals)):
            rank += (intervals[j] < intervals[k]) | ((intervals[j] == intervals[k]) & (j < k))
        scratch[rank] = intervals[k]
    return fit_weibull(scratch[: len(intervals)], beta_floor)


@shared
def fit_weibull(ordered: Any, beta_floor: Real) -> tuple[Real, Real]:
    """The regression estimator of (t0, β) (Yu 2022, III-E), from sorted intervals in samples.

    Intervals t with median ranks F lie on the line

        ln(-ln(1 - F)) = β·ln(t - tR) - β·ln(t0 - tR)

    Each point is weighted by the inverse of the variance that its rank gives the left side,
    (1 - F)·ln²(1 - F) / F. Intervals far from the median are missed or false discharges, which
    the broad law accounts for, so they are left out.
    """
    median = ordered[(len(ordered) - 1) // 2]
    first = last = 0
    for k in range(len(ordered)):
        first += ordered[k] < HALF * median
        last += ordered[k] <= f32(1.65) * median
    weights = sum_x = sum_y = sum_xy = sum_yy = ZERO
    for k in range(first, last):
        rank = (f32(k - first) + f32(0.7)) / (f32(last - first) + f32(0.4))
        tail = max(-fast_log(ONE - rank), f32(1e-4))
        weight = (ONE - rank) * tail * tail / rank
        x, y = fast_log(max(ordered[k] - f32(REFRACTORY), ONE)), fast_log(tail)
        weights += weight
        sum_x += weight * x
        sum_y += weight * y
        sum_xy += weight * x * y
        sum_yy += weight * y * y
    # x is regressed on y: the ranks are fixed, so equal intervals cannot divide by zero.
    spread = ONE
    if last - first >= MIN_INTERVALS // 2:
        spread = (weights * sum_xy - sum_x * sum_y) / (weights * sum_yy - sum_y * sum_y)
    spread = min(max(spread, ONE / MAX_BETA), ONE / beta_floor)
    scale = fast_exp((sum_x - spread * sum_y) / weights)
    return f32(REFRACTORY) + max(scale, f32(REFRACTORY / 4)), ONE / spread
