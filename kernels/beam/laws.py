"""Each unit's law of intervals: its hazard, and its estimate from recent discharges."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.gate import NO_SLOT
from kernels.beam.lanes import share
from kernels.beam.layout import (
    DERECRUITMENT,
    HISTORY_RING,
    MAX_PATHS,
    PHASES,
    RATE_HZ,
    RECENT_INTERVALS,
    REFRACTORY,
    ROW,
    TICK,
    Record,
)
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, ZERO, Index, Real, fast_exp, fast_log

MAX_BETA = f32(8)
MAX_WILDCARD_HZ = f32(60)
MIN_INTERVALS = 8


@shared
def update_hazards(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """Set each unit's chance of firing for this tick. All paths share it.

    With w the wait beyond the refractory period tR and x = w / (t0 - tR), the survival is

        S = (1 - ε)·exp(-x^β) + ε·exp(-x)

    a Weibull law (Monsifrot 2014) mixed with a broad one, so that one missed discharge does not
    rule out the next. The hazard is -S'/S at the middle of the tick. A unit that stays silent is
    derecruited, and is recruited again at a constant rate (Yu 2022, eq 5). The penalty's
    regularity factor is R = 1 - p(w) / (2·p(t0)), with p the Weibull density (eq 17).

    A wildcard has no rhythm. It is improbable until unknown waveforms keep coming.
    """
    laws, broad = ch.laws, ch.tuning.broad_share
    recruitment = ch.tuning.recruitment_hz / f32(RATE_HZ)
    novelty = ch.tuning.wildcard_gain_s * ch.signal.novelty_hz * ch.signal.novelty_hz
    wildcard = min(ch.tuning.wildcard_hz + novelty, MAX_WILDCARD_HZ) / f32(RATE_HZ)
    first, last = share(ch.n_units, lane, lanes)
    for unit in range(first, last):
        wait = f32(min(ch.now - laws.last_onset[unit], DERECRUITMENT) - REFRACTORY)
        scale, beta = laws.t0[unit] - f32(REFRACTORY), laws.beta[unit]
        x = (max(wait, ZERO) + f32(TICK / 2)) / scale
        power = fast_exp(beta * fast_log(x))
        weibull, exponential = fast_exp(-power), broad * fast_exp(-x)
        slope = weibull * power / x
        density = (ONE - broad) * beta * slope + exponential
        hazard = min(density / (scale * ((ONE - broad) * weibull + exponential)), HALF)
        regularity = max(ONE - HALF * f32(2.7182817) * slope, HALF)
        if wait >= f32(DERECRUITMENT - REFRACTORY):
            hazard, regularity = (recruitment if ch.templates.learns[unit] else wildcard), ONE
        refractory = wait < ZERO
        laws.hazard[unit] = ZERO if refractory else hazard
        work.unit_odds[unit] = NEVER if refractory else fast_log(hazard / f32(PHASES))
        # A committed waveform may still be in flight, and keeps the factor of its own interval.
        laws.regularity[unit + 1] = laws.regularity[unit + 1] if refractory else regularity


@shared
def bit_of(work: Record, row: Index) -> Index:
    """The bit in `fired` of a row of the template table. A unit that cannot start needs none."""
    slot = np.int64(work.slot[row])
    return np.int64(slot != NO_SLOT) << (slot & 63)


@shared
def credit_survival(ch: Record, beam: Record, work: Record, lane: int, lanes: int) -> None:
    """Apply the prior for not firing during this tick.

    Every path would pay the hazard of every unit, except those that it has just fired. Only
    differences matter, so those few are credited instead.
    """
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        node, fired, spared = beam.tip[path], np.int64(0), ZERO
        while node >= ch.discharges.settled:
            sample, slot = node // MAX_PATHS % HISTORY_RING, node % MAX_PATHS
            unit = np.int64(ch.history.cursor[sample, slot]) // ROW - 1
            fired |= bit_of(work, unit + 1)
            spared += ch.laws.hazard[unit]
            node = ch.history.parent[sample, slot]
        beam.fired[path] = fired
        beam.score[path] += spared * f32(TICK)


@shared
def record_interval(laws: Record, unit: int, onset: int, refit: bool) -> None:
    """Note a committed discharge at sample `onset`. A pause before recruitment is no interval."""
    interval = onset - laws.last_onset[unit]
    laws.last_onset[unit] = onset
    if not refit or interval >= DERECRUITMENT:
        return
    laws.intervals[unit, laws.n_intervals[unit] % RECENT_INTERVALS] = f32(interval)
    laws.n_intervals[unit] += 1
    n = min(laws.n_intervals[unit], RECENT_INTERVALS)
    if n >= MIN_INTERVALS:
        law = fit_recent(laws.intervals[unit, :n], laws.ordered[unit], laws.beta_floor[unit])
        laws.t0[unit], laws.beta[unit] = law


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
