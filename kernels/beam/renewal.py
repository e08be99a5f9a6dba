"""Each unit's distribution of intervals: its hazard, and what each path pays for it."""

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
    REFRACTORY,
    ROW,
    TICK,
    Record,
)
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, ZERO, Index, fast_exp, fast_log

MAX_WILDCARD_HZ = f32(60)


@shared
def update_hazards(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """Set each unit's chance of firing for this tick. All paths share it.

    With w the wait beyond the refractory period tR and x = w / (t0 - tR), the survival is

        S = (1 - ε)·exp(-x^β) + ε·exp(-x)

    a Weibull distribution (Monsifrot 2014) mixed with a broad one, so that one missed discharge does not
    rule out the next. The hazard is -S'/S at the middle of the tick. A unit that stays silent is
    derecruited, and is recruited again at a constant rate (Yu 2022, eq 5). The penalty's
    regularity factor is R = 1 - p(w) / (2·p(t0)), with p the Weibull density (eq 17).

    A wildcard has no rhythm. It is improbable until unknown waveforms keep coming.
    """
    renewal, broad = ch.renewal, ch.tuning.broad_share
    recruitment = ch.tuning.recruitment_hz / f32(RATE_HZ)
    novelty = ch.tuning.wildcard_gain_s * ch.signal.novelty_hz * ch.signal.novelty_hz
    wildcard = min(ch.tuning.wildcard_hz + novelty, MAX_WILDCARD_HZ) / f32(RATE_HZ)
    first, last = share(ch.n_units, lane, lanes)
    for unit in range(first, last):
        wait = f32(min(ch.now - renewal.last_onset[unit], DERECRUITMENT) - REFRACTORY)
        scale, beta = renewal.t0[unit] - f32(REFRACTORY), renewal.beta[unit]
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
        renewal.hazard[unit] = ZERO if refractory else hazard
        work.unit_odds[unit] = NEVER if refractory else fast_log(hazard / f32(PHASES))
        # A committed waveform may still be in flight, and keeps the factor of its own interval.
        renewal.regularity[unit + 1] = renewal.regularity[unit + 1] if refractory else regularity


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
            spared += ch.renewal.hazard[unit]
            node = ch.history.parent[sample, slot]
        beam.fired[path] = fired
        beam.score[path] += spared * f32(TICK)
