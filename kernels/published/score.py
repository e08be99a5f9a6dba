"""Phases that score and fork each path with its own estimates (4.23, 4.24)."""

import numpy as np
from numpy import float32 as f32

from kernels.beam.lanes import share
from kernels.beam.layout import CURSOR_BITS, FINE_RING, PHASES, Record
from kernels.beam.select import list_survivors
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, ZERO, Real, fast_log
from kernels.published.layout import STEP, STEPS, STRIDE, UNIT_BITS
from kernels.published.renewal import regularity, set_hazards
from kernels.published.templates import added_variance, tap_of


@shared
def sample_at(ch: Record, step: int) -> Real:
    return ch.signal.fine[(ch.now * PHASES + step * STRIDE) % FINE_RING]


@shared
def detect_activity(ch: Record, lane: int, lanes: int) -> None:
    """Z[n]: paths fork only if the signal is about to pass the gate (5.2.2)."""
    first, last = share(STEPS, lane, lanes)
    for step in range(first, last):
        peak = ZERO
        for ahead in range(ch.paper.reach + 1):
            peak = max(peak, abs(sample_at(ch, step + ahead)))
        ch.paper.forks[step] = peak >= ch.paper.settings.gate


@shared
def _log_gauss(error: Real, variance: Real) -> Real:
    return -HALF * (fast_log(variance) + error * error / variance)


@shared
def weigh(ch: Record, beam: Record, step: int, lane: int, lanes: int) -> None:
    """Score each path as if no unit fired. The penalty is kept apart, times the variance."""
    paper, work, best = ch.paper, ch.work, NEVER
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        place = beam.tip[path]
        own, error, variance, penalty = paper.store[place], sample_at(ch, step), paper.noise, ZERO
        for layer in range(own.n_flying):
            unit = own.flying[layer]
            tap, before = tap_of(ch, own, unit), error
            error -= own.taps[tap]
            variance += added_variance(ch, place, unit, tap, layer)
            fading = min(own.elapsed[unit] / (STEP * paper.penalised[unit]), ONE)
            weight = f32(layer) * own.regularity[unit] * (ONE - fading * fading * fading)
            penalty += weight * HALF * abs(error * error - before * before)  # Yu 2022, eq 15
        variance = max(variance, paper.noise)
        work.residual[0, path], work.variance[0, path] = error, variance
        work.weight[path] = penalty
        work.ceiling[path] = prior = beam.score[path] + set_hazards(ch, own)
        fit = _log_gauss(error, variance) - paper.settings.penalty * penalty / variance
        beam.score[path] = prior + fit
        best = max(best, prior + fit)
    beam.lane_best[lane] = best


@shared
def fork(ch: Record, beam: Record, best: Real, lane: int, lanes: int) -> None:
    """List each path as it is, with each unit that may fire and, for the 2014 filter, each pair."""
    floor = best - ch.tuning.beam_nats
    first, last = share(beam.count, lane, lanes)
    children = len(ch.work.cursor) + 1  # the most that one path may list
    start = end = first * children
    for path in range(first, last):
        own, limit = ch.paper.store[beam.tip[path]], end + children - 1
        for unit in range(ch.n_units):
            if own.hazard[unit] > ZERO:
                end = _offer(ch, beam, path, unit, -1, floor, end)
        for unit in range(ch.n_units if ch.paper.settings.pairs else 0):
            for other in range(unit if own.hazard[unit] > ZERO else 0):
                if own.hazard[other] > ZERO and end < limit:
                    end = _offer(ch, beam, path, unit, other, floor, end)
    top = NEVER
    for k in range(start, end):
        top = max(top, ch.candidates.score[k])
    list_survivors(ch, beam, ch.work, floor, (start, end, top), lane, lanes)


@shared
def _offer(ch: Record, beam: Record, path: int, unit: int, other: int, floor: Real, at: int) -> int:
    paper, work, place = ch.paper, ch.work, beam.tip[path]
    own, score = paper.store[place], work.ceiling[path]
    error, variance = work.residual[0, path], work.variance[0, path]
    penalty = work.weight[path]
    for k in range(1 if other < 0 else 2):
        starter = np.int64(other if k else unit)
        tap, before = paper.offset[starter], error
        error -= own.taps[tap]
        variance += added_variance(ch, place, starter, tap, own.n_flying)
        score += fast_log(own.hazard[starter]) + HALF * own.hazard[starter]  # ln(r / (1 - r))
        if paper.settings.penalty > ZERO and own.n_flying:
            weight = f32(own.n_flying) * regularity(ch, own, starter)
            penalty += weight * HALF * abs(error * error - before * before)
    variance = max(variance, paper.noise)
    score += _log_gauss(error, variance) - paper.settings.penalty * penalty / variance
    ch.candidates.score[at] = score
    ch.candidates.origin[at] = path << CURSOR_BITS | (other + 1) << UNIT_BITS | (unit + 1)
    return at + (score >= floor)
