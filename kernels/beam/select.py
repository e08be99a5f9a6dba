"""Phases that keep the best `n_path` candidates, by a histogram of scores and with no sort."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.active import earlier_of, is_deep, pushed
from kernels.beam.lanes import share
from kernels.beam.layout import (
    BINS,
    CURSOR_BITS,
    CURSOR_MASK,
    HISTORY_RING,
    MAX_PATHS,
    ROW,
    Record,
)
from kernels.beam.renewal import bit_of
from kernels.jit import shared
from kernels.maths import Real
from kernels.packs import append, first_of


@shared
def list_survivors(
    ch: Record, beam: Record, work: Record, floor: Real, forks: Any, lane: int, lanes: int
) -> None:
    """Close the lane's list with its paths that reach `floor`.

    `forks` is what the list holds so far: its start, its end and its best score.
    """
    scores, origins = ch.candidates.score, ch.candidates.origin
    start, at, top = forks
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        score = beam.score[path]
        at = append(scores, origins, at, score, path << CURSOR_BITS, score >= floor)
        top = max(top, score)
    for path in range(first, last):  # `place` overwrites the beam
        work.active[path] = beam.active[path]
        work.tip[path] = beam.tip[path]
        work.fired[path] = beam.fired[path]
        if is_deep(beam):
            work.earlier[path] = beam.earlier[path]
    beam.lane_start[lane], beam.lane_top[lane] = start, top
    beam.lane_listed[lane] = beam.lane_kept[lane] = at - start


@shared
def _bin(ch: Record, top: Real, score: Real) -> int:
    depth = np.int32((top - score) * (f32(BINS) / ch.tuning.beam_nats))
    return max(min(int(depth), BINS - 1), 0)


@shared
def tally(ch: Record, beam: Record, add: Any, top: Real, lane: int) -> None:
    """Count candidates by their distance from the best. `add` is the back end's atomic."""
    start = max(beam.lane_start[lane], 0)
    for k in range(start, start + beam.lane_listed[lane]):
        add(beam.histogram, _bin(ch, top, ch.candidates.score[k]))


@shared
def trim(ch: Record, beam: Record, top: Real, cut: int, load: Any, pack: int, lane: int) -> None:
    """Keep the first `cut` bins. If not even one fits, keep the best candidates."""
    scores, origins = ch.candidates.score, ch.candidates.origin
    floor, start = top - f32(cut) * (ch.tuning.beam_nats / f32(BINS)), beam.lane_start[lane]
    at, end = np.int64(start), start + beam.lane_listed[lane]
    for k in range(start, end, pack):
        score = first_of(load(scores, k), end - k)
        at = append(scores, origins, at, score, load(origins, k), score >= floor)
    beam.lane_kept[lane] = at - start


@shared
def place(
    ch: Record,
    beam: Record,
    work: Record,
    step: int,
    offset: int,
    n_path: int,
    lane: int,
    lanes: int,
) -> None:
    """Make the kept candidates the new beam from slot `offset` on, and note their onsets."""
    sample, offset, start = ch.now + step, max(offset, 0), max(beam.lane_start[lane], 0)
    row, kept = sample % HISTORY_RING, min(beam.lane_kept[lane], n_path - offset)
    for k in range(kept):
        slot, origin = offset + k, np.int64(ch.candidates.origin[start + k])
        parent, cursor = (origin >> CURSOR_BITS) & CURSOR_MASK, origin & CURSOR_MASK
        following, tip = ch.templates.following[cursor], work.tip[parent]
        earlier, beam.active[slot] = pushed(
            earlier_of(work, parent), work.active[parent], following
        )
        if is_deep(beam):
            beam.earlier[slot] = earlier
        beam.score[slot] = ch.candidates.score[start + k]
        beam.fired[slot] = work.fired[parent] | bit_of(work, cursor // ROW)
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
def compact(ch: Record, beam: Record, work: Record, offset: int, lane: int, lanes: int) -> None:
    """Close the gaps in the beam after a merge."""
    offset, start = max(offset, 0), max(beam.lane_start[lane], 0)
    for k in range(beam.lane_kept[lane]):
        parent = (ch.candidates.origin[start + k] >> CURSOR_BITS) & CURSOR_MASK
        beam.score[offset + k] = ch.candidates.score[start + k]
        beam.active[offset + k], beam.tip[offset + k] = work.active[parent], work.tip[parent]
        if is_deep(beam):
            beam.earlier[offset + k] = work.earlier[parent]
    if lane == lanes - 1:
        beam.count = offset + beam.lane_kept[lane]
