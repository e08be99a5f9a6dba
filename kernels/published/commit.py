"""Phases that end a tick: the 2022 prunings, the pooled noise variance, and the output."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.commit import bucket_of
from kernels.beam.lanes import share
from kernels.beam.layout import (
    DISCHARGE_RING,
    LOOKAHEAD,
    PHASES,
    REFRACTORY,
    TICK,
    Record,
)
from kernels.jit import shared
from kernels.maths import NEVER, ONE, ZERO, Index, Real, fast_exp
from kernels.published import templates
from kernels.published.layout import KALMAN, RECENT_INTERVALS, STEP, STEPS
from kernels.published.score import sample_at


@shared
def watch_segment(ch: Record, lane: int) -> None:
    """A segment ends once the signal has been under the gate for a quarter of a template."""
    if lane != 0:
        return
    paper = ch.paper
    for step in range(STEPS):
        loud = abs(sample_at(ch, step)) >= paper.settings.gate
        paper.quiet = ZERO if loud else min(paper.quiet + STEP, f32(1e6))
        paper.segment_open |= loud
    over = paper.segment_open and paper.quiet >= STEP * f32(paper.reach) / f32(2)
    paper.segment_ends = over and paper.settings.similar_span > ZERO
    paper.segment_open = paper.segment_open and not over


@shared
def _earlier(own: Record, unit: int, back: int) -> Real:
    """The interval before the unit's `back`-th latest discharge."""
    return own.intervals[unit, (own.n_intervals[unit] - 1 - back) % RECENT_INTERVALS]


@shared
def review(ch: Record, beam: Record, swap: Any, winner: int, lane: int, lanes: int) -> None:
    """Rebase the scores. At a segment's end, prepare Yu 2022's two prunings (III-B and III-C)."""
    paper, best, best_path = ch.paper, beam.lane_best[winner], beam.lane_leader[winner]
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        own = paper.store[beam.tip[path]]
        beam.score[path] -= best
        if paper.settings.templates == KALMAN and ch.now % templates.FORGET_EVERY == 0:
            templates.forget(ch, beam.tip[path])
        if paper.segment_ends:
            digest, latest = _digest(ch, own)
            if latest <= paper.quiet + f32(2) * STEP and path != best_path:
                beam.score[path] = NEVER
            beam.active[path], ch.work.fit[path] = digest, beam.score[path]
            ch.history.twin[path] = swap(beam.bucket, bucket_of(digest), path)
    if lane == 0:
        paper.best = beam.tip[best_path]


@shared
def _digest(ch: Record, own: Record) -> tuple[Index, Real]:
    """A hash of the discharges within `similar_span`, and the age of the latest."""
    digest, latest = np.int64(0), f32(1e6)
    for unit in range(ch.n_units):
        age = own.elapsed[unit]
        latest = min(latest, age)
        for back in range(RECENT_INTERVALS):
            if age > ch.paper.settings.similar_span:
                break
            digest = (digest * 1048573 + np.int64(age / STEP) * 64 + unit + 1) % ((1 << 41) - 21)
            age += _earlier(own, unit, back)
    return digest, latest


@shared
def end_tick(ch: Record, beam: Record, port: Record, lane: int) -> None:
    """Pool the noise variance (4.12), and emit what the best path (4.34) did a lag ago."""
    if lane != 0:
        return
    paper, weights, noise, power = ch.paper, ZERO, ZERO, ZERO
    for path in range(beam.count):
        weight = fast_exp(beam.score[path])
        weights += weight
        noise += weight * paper.store[beam.tip[path]].noise
    paper.noise = paper.settings.noise_factor * max(noise / weights, ONE)
    for step in range(STEPS):
        power += sample_at(ch, step) * sample_at(ch, step)
    port.signal_power += (power - f32(STEPS) * port.signal_power) / paper.settings.window
    port.residual_power = noise / weights
    ch.now += TICK
    for unit in range(ch.n_units):
        _emit(ch, paper.store[paper.best], port, unit)


@shared
def _emit(ch: Record, own: Record, port: Record, unit: int) -> None:
    age, back, lag = own.elapsed[unit], 0, ch.paper.settings.lag
    while age < lag and back < RECENT_INTERVALS:
        age, back = age + _earlier(own, unit, back), back + 1
    onset = ch.now * PHASES - np.int64(age * f32(PHASES))
    # The best path may change, and must then not repeat a discharge that it dates a little later.
    fresh = onset - ch.paper.emitted[unit] >= REFRACTORY * PHASES
    if fresh and lag <= age < lag + f32(REFRACTORY):
        at = port.count % DISCHARGE_RING
        port.onset[at], port.unit[at], port.committed[at] = onset, unit, ch.now + LOOKAHEAD
        ch.paper.emitted[unit] = onset
        port.count += 1
