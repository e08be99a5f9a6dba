"""Phases that keep the best `n_path` candidates, by a histogram of scores and with no sort."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.lanes import largest, share, total
from kernels.beam.layout import (
    BINS,
    CHILDREN,
    CURSOR_BITS,
    CURSOR_MASK,
    HISTORY_RING,
    MAX_PATHS,
    ROW,
    Record,
)
from kernels.jit import shared
from kernels.maths import NEVER, Real


@shared
def list_survivors(ch: Record, beam: Record, floor: Real, end: int, lane: int, lanes: int) -> None:
    """Close the lane's list: of its forks (up to `end`) and its paths, those that reach `floor`."""
    candidates, parents = ch.candidates, ch.parents
    first, last = share(beam.count, lane, lanes)
    start = first * CHILDREN
    at, top = start, NEVER
    for k in range(start, end):
        score = candidates.score[k]
        candidates.score[at], candidates.origin[at] = score, candidates.origin[k]
        at = max(at + (score >= floor), 0)
        top = max(top, score)
    for path in range(first, last):
        score = beam.score[path]
        candidates.score[at], candidates.origin[at] = score, path << CURSOR_BITS
        at = max(at + (score >= floor), 0)
        top = max(top, score)
    for path in range(first, last):  # `place` overwrites the beam
        parents.flight[path] = beam.flight[path]
        parents.tip[path] = beam.tip[path]
        parents.fired[path] = beam.fired[path]
    beam.lane_start[lane], beam.lane_top[lane] = start, top
    beam.lane_listed[lane] = beam.lane_kept[lane] = at - start


@shared
def crowded(beam: Record, n_path: int, lanes: int) -> bool:
    return total(beam.lane_listed, lanes) > n_path


@shared
def _bin(ch: Record, top: Real, score: Real) -> int:
    depth = np.int32((top - score) * (f32(BINS) / ch.tuning.beam_nats))
    return max(min(int(depth), BINS - 1), 0)


@shared
def tally(ch: Record, beam: Record, add: Any, lane: int, lanes: int) -> None:
    """Count candidates by their distance from the best. `add` is the back end's atomic."""
    top, start = largest(beam.lane_top, lanes), max(beam.lane_start[lane], 0)
    for k in range(start, start + beam.lane_listed[lane]):
        add(beam.histogram, _bin(ch, top, ch.candidates.score[k]))


@shared
def trim(ch: Record, beam: Record, n_path: int, lane: int, lanes: int) -> None:
    """Keep the bins that fit in `n_path`, and always the first."""
    cut, filled = 1, beam.histogram[0]
    while cut < BINS and filled + beam.histogram[cut] <= n_path:
        filled += beam.histogram[cut]
        cut += 1
    candidates = ch.candidates
    top, start = largest(beam.lane_top, lanes), max(beam.lane_start[lane], 0)
    overfull = filled > n_path
    at = start
    for k in range(start, start + beam.lane_listed[lane]):
        score = candidates.score[k]
        candidates.score[at], candidates.origin[at] = score, candidates.origin[k]
        at = max(at + (score >= top if overfull else _bin(ch, top, score) < cut), 0)
    beam.lane_kept[lane] = at - start


@shared
def place(ch: Record, beam: Record, step: int, n_path: int, lane: int, lanes: int) -> None:
    """Make the kept candidates the new beam, and write their onsets into the history ring."""
    parents, sample = ch.parents, ch.now + step
    row = sample % HISTORY_RING
    offset, start = max(total(beam.lane_kept, lane), 0), max(beam.lane_start[lane], 0)
    kept = min(beam.lane_kept[lane], n_path - offset)
    for k in range(kept):
        slot, origin = offset + k, np.int64(ch.candidates.origin[start + k])
        parent, cursor = (origin >> CURSOR_BITS) & CURSOR_MASK, origin & CURSOR_MASK
        following, tip = ch.templates.following[cursor], parents.tip[parent]
        beam.score[slot] = ch.candidates.score[start + k]
        beam.flight[slot] = (parents.flight[parent] << (CURSOR_BITS * (following != 0))) | following
        beam.fired[slot] = parents.fired[parent] | (1 << (cursor // ROW) >> 1)
        beam.tip[slot] = sample * MAX_PATHS + slot if cursor else tip
        ch.history.parent[row, slot], ch.history.cursor[row, slot] = tip, cursor
    if lane == lanes - 1:
        beam.count = offset + kept


@shared
def clear_histogram(beam: Record, lane: int, lanes: int) -> None:
    first, last = share(BINS, lane, lanes)
    for k in range(first, last):
        beam.histogram[k] = 0


@shared
def compact(ch: Record, beam: Record, lane: int, lanes: int) -> None:
    """Close the gaps in the beam after a merge."""
    parents = ch.parents
    offset, start = max(total(beam.lane_kept, lane), 0), max(beam.lane_start[lane], 0)
    for k in range(beam.lane_kept[lane]):
        parent = (ch.candidates.origin[start + k] >> CURSOR_BITS) & CURSOR_MASK
        beam.score[offset + k] = ch.candidates.score[start + k]
        beam.flight[offset + k], beam.tip[offset + k] = parents.flight[parent], parents.tip[parent]
    if lane == lanes - 1:
        beam.count = offset + beam.lane_kept[lane]
