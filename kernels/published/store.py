"""Phases that give each new path its own estimates, and bring those up to date."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.lanes import share
from kernels.beam.layout import CURSOR_BITS, CURSOR_MASK, Record
from kernels.jit import shared
from kernels.published import renewal, templates
from kernels.published.layout import KALMAN, RECENT_INTERVALS, RML, STEP, UNIT_BITS
from kernels.published.score import sample_at

LONG_AGO = f32(1e6)  # samples; a clock stops here, where float32 still counts steps


@shared
def vacate(ch: Record, lane: int, lanes: int) -> None:
    first, last = share(ch.capacity, lane, lanes)
    for place in range(first, last):
        ch.paper.taken[place] = 0
    if lane == 0:
        ch.paper.n_free[0] = ch.paper.n_free[1] = 0


@shared
def inherit(
    ch: Record, beam: Record, swap: Any, offset: int, n_path: int, lane: int, lanes: int
) -> None:
    """Make the kept candidates the beam. One child of each parent takes over its estimates."""
    offset, start = max(offset, 0), max(beam.lane_start[lane], 0)
    kept = min(beam.lane_kept[lane], n_path - offset)
    for k in range(kept):
        origin, path = np.int64(ch.candidates.origin[start + k]), offset + k
        beam.score[path], beam.fired[path] = ch.candidates.score[start + k], origin & CURSOR_MASK
        beam.tip[path] = ch.work.tip[origin >> CURSOR_BITS]
        beam.active[path] = 0  # it has no digest until a segment ends
        ch.paper.heir[path] = swap(ch.paper.taken, beam.tip[path], 1) == 0
    if lane == lanes - 1:
        beam.count = offset + kept


@shared
def list_free(ch: Record, add: Any, lane: int, lanes: int) -> None:
    first, last = share(ch.capacity, lane, lanes)
    for place in range(first, last):
        if not ch.paper.taken[place]:
            ch.paper.free[add(ch.paper.n_free, 0)] = place


@shared
def copy_out(ch: Record, beam: Record, add: Any, lane: int, lanes: int) -> None:
    """The other children each get a copy. Which free place that is changes no result."""
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        if not ch.paper.heir[path]:
            place = ch.paper.free[add(ch.paper.n_free, 1)]
            _copy(ch, ch.paper.store[beam.tip[path]], ch.paper.store[place])
            if ch.paper.settings.templates == KALMAN:
                templates.copy_covariance(ch, beam.tip[path], place)
            beam.tip[path] = place


@shared
def _copy(ch: Record, old: Record, new: Record) -> None:
    for unit in range(renewal.padded(ch.n_units)):
        new.elapsed[unit], new.t0[unit], new.beta[unit] = (
            old.elapsed[unit],
            old.t0[unit],
            old.beta[unit],
        )
        new.g00[unit], new.g01[unit], new.g11[unit] = old.g00[unit], old.g01[unit], old.g11[unit]
        new.uncertainty[unit], new.regularity[unit] = old.uncertainty[unit], old.regularity[unit]
        new.hazard[unit], new.log_x[unit] = old.hazard[unit], old.log_x[unit]
        new.n_intervals[unit], new.flying[unit] = old.n_intervals[unit], old.flying[unit]
    for unit in range(ch.n_units):
        for k in range(RECENT_INTERVALS):
            new.intervals[unit, k] = old.intervals[unit, k]
    for tap in range(ch.paper.n_taps):
        new.taps[tap] = old.taps[tap]
    new.noise, new.n_flying = old.noise, old.n_flying


@shared
def learn(ch: Record, beam: Record, step: int, lane: int, lanes: int) -> None:
    """Update every estimate of every path with this sample, and move its clocks on."""
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        own = ch.paper.store[beam.tip[path]]
        fired = np.int64(beam.fired[path]) if ch.paper.forks[step] else np.int64(0)
        unit, other = fired % (1 << UNIT_BITS) - 1, (fired >> UNIT_BITS) - 1
        if ch.paper.settings.renewal == RML:
            renewal.climb_likelihood(ch, own, unit, other)
        for k in range(int(unit >= 0) + int(other >= 0)):
            renewal.fire(ch, own, other if k else unit)
        if fired:
            templates.list_flying(ch, own)
        templates.correct(ch, beam.tip[path], sample_at(ch, step))
        for k in range(ch.n_units):
            own.elapsed[k] = min(own.elapsed[k] + STEP, LONG_AGO)
        if own.n_flying:
            templates.list_flying(ch, own)
