"""A path's own interval distributions: their hazards, and their two estimators."""

from numpy import float32 as f32

from kernels.beam.layout import REFRACTORY, Record
from kernels.jit import shared
from kernels.maths import HALF, ONE, ZERO, Index, Real, fast_exp, fast_log
from kernels.published.layout import LMS, RECENT_INTERVALS, REGRESSION, STEP
from kernels.weibull import MIN_INTERVALS, fit_recent

T_R = f32(REFRACTORY)
MAX_BETA = f32(12)


@shared
def padded(n_units: int) -> int:
    """Loops over units run in whole vectors. The spare units never leave their refractory period."""
    return max((n_units + 7) // 8 * 8, 0)


@shared
def set_hazards(ch: Record, own: Record) -> Real:
    """Return the path's log-probability that no unit fires, and keep each unit's share (3.15).

    -ln(1 - r) = b^β - a^β, taken as β·x^(β-1)·(b - a) at the middle x, which keeps its digits.
    """
    settings, total, inactive = ch.paper.settings, ZERO, ZERO
    for unit in range(padded(ch.n_units)):
        wait, scale = own.elapsed[unit] - T_R, own.t0[unit] - T_R
        log_x = fast_log(max(wait - HALF * STEP, HALF * STEP) / scale)
        hazard = own.beta[unit] * STEP / scale * fast_exp((own.beta[unit] - ONE) * log_x)
        idle = own.elapsed[unit] >= settings.inactive_after
        hazard = min(hazard, f32(0.05)) if wait > ZERO and not idle else ZERO
        own.log_x[unit], own.hazard[unit] = log_x, hazard
        total += hazard
        inactive += ONE if idle else ZERO
    if inactive > ZERO:  # one of them is recruited with probability λ (3.7)
        for unit in range(ch.n_units):
            if own.elapsed[unit] >= settings.inactive_after:
                own.hazard[unit] = settings.recruitment / inactive
        total += settings.recruitment
    return -total


@shared
def regularity(ch: Record, own: Record, unit: Index) -> Real:
    """R = 1 - p(Δ) / (2·p(t0)) for a discharge now (Yu 2022, eq 17)."""
    if own.elapsed[unit] >= ch.paper.settings.inactive_after:
        return ONE
    log_x, beta = own.log_x[unit], own.beta[unit]
    return max(ONE - HALF * fast_exp((beta - ONE) * log_x + ONE - fast_exp(beta * log_x)), HALF)


@shared
def climb_likelihood(ch: Record, own: Record, first: Index, second: Index) -> None:
    """One step of recursive maximum likelihood (4.5, 4.6); `first` and `second` have just fired.

    With d the hazard and g = ∇ ln d = (-β / (t0 - tR), 1/β + ln x), the gradient Q' is d·g for a
    unit that stayed silent, and -g for one that fired.
    """
    gain = ONE / ch.paper.settings.law_window
    for unit in range(padded(ch.n_units)):
        active = own.elapsed[unit] < ch.paper.settings.inactive_after
        weight = -ONE if (unit == first) | (unit == second) else own.hazard[unit]
        weight, forget = (weight, gain) if active else (ZERO, ZERO)
        t0, beta = own.t0[unit], own.beta[unit]
        q0, q1 = -weight * beta * T_R / (t0 - T_R), weight * (ONE / beta + own.log_x[unit])
        g00 = own.g00[unit] + forget * (q0 * q0 - own.g00[unit])
        g01 = own.g01[unit] + forget * (q0 * q1 - own.g01[unit])
        g11 = own.g11[unit] + forget * (q1 * q1 - own.g11[unit])
        own.g00[unit], own.g01[unit], own.g11[unit] = g00, g01, g11
        step = gain / (g00 * g11 - f32(0.98) * g01 * g01 + f32(1e-12))  # G can be nearly singular
        t0 -= T_R * min(max(step * (g11 * q0 - g01 * q1), -HALF), HALF)
        beta -= min(max(step * (g00 * q1 - g01 * q0), -ONE), ONE)
        own.t0[unit] = min(max(t0, f32(1.25) * T_R), f32(15) * T_R)
        own.beta[unit] = min(max(beta, ch.paper.beta_floor[unit]), MAX_BETA)


@shared
def fire(ch: Record, own: Record, unit: Index) -> None:
    """Restart the unit's clock, and learn from the interval."""
    settings, interval = ch.paper.settings, own.elapsed[unit]
    own.regularity[unit] = regularity(ch, own, unit)
    own.intervals[unit, own.n_intervals[unit] % RECENT_INTERVALS] = interval
    n = own.n_intervals[unit] + 1
    own.n_intervals[unit] = n if n < 2 * RECENT_INTERVALS else RECENT_INTERVALS
    own.elapsed[unit] = ZERO
    if interval >= settings.inactive_after:
        return
    if settings.templates == LMS:  # the mean interval over the window (4.14, 4.31)
        share = interval / (STEP * settings.window)
        own.uncertainty[unit] += (share - own.uncertainty[unit]) / f32(RECENT_INTERVALS)
    if settings.renewal == REGRESSION and n >= MIN_INTERVALS:
        recent = own.intervals[unit, : min(n, RECENT_INTERVALS)]
        own.t0[unit], own.beta[unit] = fit_recent(recent, own.ordered, ch.paper.beta_floor[unit])
