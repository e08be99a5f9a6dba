"""The decision on one discharge, from its whole waveform, its size and its unit's rhythm.

The beam hears only the sharp part of a waveform, on a grid of 0.1 ms, and at one size. Here the
whitened signal y, less the neighbouring discharges, is fitted by each rival's waveform h:

    y = g·h + τ·h' + w·h'' + e

for a size g, a shift τ and a widening w. The errors e are Student, with the variance of the noise,
of the fibres' jitter and of the neighbours. The size is a Gauss-Markov process for each unit, which a
Kalman filter predicts from its last discharges. The unit with the largest posterior wins.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam import layout as beam
from kernels.beam.layout import PHASES, Record
from kernels.classify.layout import (
    BEFORE,
    BEND,
    DOUBT,
    JITTER,
    MIDDLE,
    NO_RIVAL,
    NO_UNIT,
    SLOPE,
    STEPS,
    STEPS_HZ,
    STRIDE,
    VALUE,
    WINDOW,
)
from kernels.jit import entry, shared
from kernels.maths import HALF, NEVER, ONE, ZERO, Real, fast_exp, fast_log

DOF = f32(5)  # of the errors, which include the units that nobody has found
SHIFT, WIDENING = f32(0.5), f32(0.05)  # their spreads, in fine samples and in their square
MOST_SHIFT = f32(1.5)  # fine samples, in one pass; the slope says nothing of more
PASSES = 3  # each aligns and reweighs
UNFITTED_DOUBT = f32(9)  # a neighbour as the beam found it, over one that has been fitted
UNFITTED_SIZE = f32(0.1)  # what the beam's unit may be off by
LEAST_SIZE, MOST_SIZE = f32(0.4), f32(2.5)
DRIFT_S = f32(3)  # for which a size is remembered
BEAM_NATS = f32(1)  # for the beam's own choice, since it has weighed the overlaps jointly
BROAD_SHARE, RECRUITMENT_HZ = f32(0.05), f32(2)  # as in the beam
NEIGHBOURS = 6  # discharges on either side that may overlap
OVERLAP, CLOSE = MIDDLE - (BEFORE + 2) * STRIDE, STEPS_HZ // 250  # steps between marks
REFRACTORY, PAUSE = beam.REFRACTORY * STRIDE, beam.DERECRUITMENT * STRIDE


@shared
def _isolate(tables: Any, events: Any, own: int, signal: Any, work: Record) -> int:
    """Put a discharge's window into `work`, less its neighbours. Returns its first step."""
    first = events[own].time // STEPS - BEFORE * PHASES
    for n in range(WINDOW):
        work.signal[n], work.variance[n] = signal[(first + n * PHASES) & (len(signal) - 1)], ONE
    for k in range(max(own - NEIGHBOURS, 0), min(own + NEIGHBOURS + 1, len(events))):
        other = events[k]
        if k != own and other.unit != NO_UNIT and abs(other.time - events[own].time) < OVERLAP:
            at = MIDDLE + first * STEPS - other.time
            rows, column = tables[other.unit].rows[at % STRIDE], max(at // STRIDE, 0)
            doubt = ONE if other.fitted else UNFITTED_DOUBT
            for n in range(WINDOW):
                work.signal[n] -= other.size * rows[VALUE, column + n]
                work.variance[n] += rows[JITTER, column + n] + doubt * rows[DOUBT, column + n]
    return first * STEPS


@shared
def _regress(
    table: Record, at: int, work: Record, prior: Any, last: Any, robust: bool
) -> tuple[tuple[Real, Real, Real], Real]:
    """(g, τ, w) by ridge regression, weighted by the errors of `last`, and the determinant."""
    rows, column = table.rows[at % STRIDE], max(at // STRIDE, 0)
    hh, hy, dd, cc = ONE / prior[1], prior[0] / prior[1], ONE / SHIFT**2, ONE / WIDENING**2
    hd = hc = dc = dy = cy = ZERO
    for n in range(WINDOW):
        h, d, c = rows[VALUE, column + n], rows[SLOPE, column + n], rows[BEND, column + n]
        y, variance = work.signal[n], work.variance[n] + rows[JITTER, column + n]
        error = y - last[0] * h - last[1] * d - last[2] * c
        w = (DOF + ONE) / (DOF * variance + (error * error if robust else variance))
        hh, hd, hc, hy = hh + w * h * h, hd + w * h * d, hc + w * h * c, hy + w * h * y
        dd, dc, dy = dd + w * d * d, dc + w * d * c, dy + w * d * y
        cc, cy = cc + w * c * c, cy + w * c * y
    dd, dc, dy = max(dd - hd * hd / hh, ONE), dc - hd * hc / hh, dy - hd * hy / hh
    cc, cy = max(cc - hc * hc / hh - dc * dc / dd, ONE), cy - hc * hy / hh - dc * dy / dd
    widening = cy / cc
    shift = (dy - dc * widening) / dd
    return ((hy - hd * shift - hc * widening) / hh, shift, widening), hh * dd * cc


@shared
def _misfit(table: Record, at: int, work: Record, fit: Any) -> Real:
    """The window's negative log-likelihood."""
    rows, column, cost = table.rows[at % STRIDE], max(at // STRIDE, 0), ZERO
    for n in range(WINDOW):
        variance = work.variance[n] + rows[JITTER, column + n]
        error = work.signal[n] - fit[0] * rows[VALUE, column + n]
        error -= fit[1] * rows[SLOPE, column + n] + fit[2] * rows[BEND, column + n]
        cost += (DOF + ONE) * fast_log(variance + error * error / DOF) - DOF * fast_log(variance)
    return HALF * cost


@shared
def _fit(table: Record, time: int, first: int, work: Record, prior: Any) -> tuple[Real, Real, int]:
    """The cost in nats, the size and the time. `prior` has the size's mean and variance."""
    fit, determinant = (prior[0], ZERO, ZERO), ONE
    for done in range(PASSES):
        shift = min(max(fit[1] / max(fit[0], LEAST_SIZE), -MOST_SHIFT), MOST_SHIFT)
        steps = round(shift * f32(STEPS))
        time -= steps
        fit = (fit[0], fit[1] - f32(steps) / f32(STEPS) * fit[0], fit[2] * f32(abs(steps) <= 1))
        fit, determinant = _regress(table, MIDDLE + first - time, work, prior, fit, done > 0)
    surprise = (fit[0] - prior[0]) ** 2 / prior[1]
    cost = _misfit(table, MIDDLE + first - time, work, fit)
    cost += HALF * ((fit[1] / SHIFT) ** 2 + (fit[2] / WIDENING) ** 2)
    cost += HALF * (fast_log(determinant * prior[1]) + (DOF + ONE) * fast_log(ONE + surprise / DOF))
    return cost, min(max(fit[0], LEAST_SIZE), MOST_SIZE), time


@shared
def _expected(table: Record, course: Record, time: int) -> tuple[Real, Real]:
    """The mean and the variance of a unit's size, without its spread between discharges."""
    drift = table.size_drift * table.size_drift
    if time - course.last >= PAUSE:
        return table.first_size, HALF * drift
    kept = fast_exp(-f32(abs(time - course.last)) / (DRIFT_S * f32(STEPS_HZ)))
    return ONE + kept * (course.size - ONE), drift + kept * kept * (course.variance - drift)


@shared
def _hazard_hz(table: Record, waited: int) -> Real:
    """As in `kernels.beam.renewal`."""
    if waited >= PAUSE:
        return RECRUITMENT_HZ
    scale_s = table.t0_s - f32(REFRACTORY / STEPS_HZ)
    x = f32(waited - REFRACTORY + 1) / f32(STEPS_HZ) / scale_s
    power = fast_exp(min(table.beta * fast_log(x), f32(4)))
    weibull, broad = (ONE - BROAD_SHARE) * fast_exp(-power), BROAD_SHARE * fast_exp(-x)
    return (table.beta * weibull * power / x + broad) / (scale_s * (weibull + broad))


@shared
def _follow(table: Record, course: Record, event: Record, posterior: Real) -> None:
    """A Kalman step, which a surprising size or a doubtful unit makes smaller."""
    size, variance = _expected(table, course, event.time)
    total = variance + table.size_spread * table.size_spread
    heed = min((DOF + ONE) / (DOF + (event.size - size) ** 2 / total), ONE) * posterior
    course.size = size + heed * variance / total * (event.size - size)
    course.variance, course.last = variance * (ONE - heed * variance / total), event.time


@shared
def _refine(tables: Any, courses: Any, events: Any, own: int, signal: Any, work: Record) -> None:
    """Fit a discharge as the beam's unit, so that it leaves less of itself in its neighbours."""
    event = events[own]
    table, first = tables[event.unit], _isolate(tables, events, own, signal, work)
    size, variance = _expected(table, courses[event.unit], event.time)
    _, event.size, event.time = _fit(
        table, event.time, first, work, (size, variance + UNFITTED_SIZE * UNFITTED_SIZE)
    )
    event.fitted = 1


@shared
def decide(
    tables: Any, courses: Any, events: Any, own: int, signal: Any, work: Record, rhythm: Real
) -> None:
    """Give `events[own]` its unit, size and time. Those before it have been decided.

    `signal` is a ring of fine samples, whose length is a power of 2. `rhythm` weighs the log of each
    unit's hazard. The unit is NO_UNIT if all that could have fired are refractory.
    """
    event = events[own]
    for k in range(own + 1, min(own + NEIGHBOURS + 1, len(events))):
        if events[k].time - event.time < CLOSE and not events[k].fitted:
            if not event.fitted:
                _refine(tables, courses, events, own, signal, work)
            _refine(tables, courses, events, k, signal, work)
    first, found, found_at = _isolate(tables, events, own, signal, work), event.unit, event.time
    least, event.unit, event.fitted = -NEVER, NO_UNIT, 1
    for unit in range(len(tables)):
        table, lag, waited = tables[unit], tables[found].lag[unit], found_at - courses[unit].last
        work.cost[unit] = -NEVER
        if lag != NO_RIVAL and waited >= REFRACTORY:
            size, variance = _expected(table, courses[unit], found_at)
            prior = (size, variance + table.size_spread * table.size_spread)
            cost, size, time = _fit(table, found_at + lag, first, work, prior)
            cost -= rhythm * fast_log(_hazard_hz(table, waited)) + BEAM_NATS * f32(unit == found)
            work.cost[unit] = cost
            if cost < least:
                least, event.unit, event.size, event.time = cost, unit, size, time
    if event.unit != NO_UNIT:
        odds = ZERO
        for unit in range(len(tables)):
            odds += fast_exp(max(least - work.cost[unit], f32(-30)))
        _follow(tables[event.unit], courses[event.unit], event, ONE / odds)


@entry
def decide_all(tables: Any, courses: Any, events: Any, signal: Any, work: Any, rhythm: Any) -> None:
    """`decide`, for each discharge of a whole signal in turn."""
    for own in range(len(events)):
        decide(tables, courses, events, own, signal, work[0], np.float32(rhythm))
