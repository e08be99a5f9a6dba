"""Phases that end a tick: drop late dissenters, merge similar paths, and emit what is agreed."""

from typing import Any

import numpy as np

from kernels.beam.active import earlier_of
from kernels.beam.lanes import share
from kernels.beam.layout import (
    BUCKETS,
    DISCHARGE_RING,
    HISTORY_RING,
    LOOKAHEAD,
    MAX_PATHS,
    PHASES,
    ROW,
    TICK,
    Record,
)
from kernels.beam.select import list_survivors
from kernels.jit import shared
from kernels.maths import NEVER, Index

NO_PATH = -1


@shared
def _parent(ch: Record, node: int) -> int:
    return ch.history.parent[node // MAX_PATHS % HISTORY_RING, node % MAX_PATHS]


@shared
def bucket_of(active: int) -> Index:
    folded = (np.int64(active) ^ (active >> 29)) & 0x3FFFFFFF
    return (folded * 0x61C88647 >> 22) % BUCKETS


@shared
def nominate(beam: Record, lane: int, lanes: int) -> None:
    """Find the lane's best path, and empty its share of the buckets."""
    best, leader = NEVER, 0
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        if beam.score[path] > best:
            best, leader = beam.score[path], path
    beam.lane_best[lane], beam.lane_leader[lane] = best, leader
    first, last = share(BUCKETS, lane, lanes)
    for k in range(first, last):
        beam.bucket[k] = NO_PATH


@shared
def confront(
    ch: Record, beam: Record, work: Record, swap: Any, winner: int, lane: int, lanes: int
) -> None:
    """Drop paths that differ from the best before the commit lag, and bucket the others by cursors.

    Scores become relative to the best, so float32 never runs out of digits. `swap` is the back
    end's atomic exchange, and `winner` the lane with the best path.
    """
    best, best_path = beam.lane_best[winner], beam.lane_leader[winner]
    best_tip = beam.tip[best_path]
    present = (ch.now + TICK) * MAX_PATHS
    horizon = present - ch.tuning.commit_lag * MAX_PATHS
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        own, theirs, dissent = beam.tip[path], best_tip, present
        while own != theirs:
            dissent = max(own, theirs)
            own, theirs = min(own, theirs), _parent(ch, dissent)
        ch.history.dissent[path] = dissent
        if dissent < horizon:
            beam.score[path] = NEVER
        else:
            beam.score[path] -= best
            ch.history.twin[path] = swap(beam.bucket, bucket_of(beam.active[path]), path)
        work.fit[path] = beam.score[path]  # a copy that `merge` leaves alone
    if lane == 0:
        beam.best_tip = best_tip


@shared
def merge(ch: Record, beam: Record, work: Record, lane: int, lanes: int) -> None:
    """Of paths with the same waveforms in flight, list only the best (Yu 2022, III-B)."""
    floor = -ch.tuning.beam_nats
    agreed = (ch.now + TICK) * MAX_PATHS
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        if work.fit[path] < floor or (ch.tuning.merge and _has_better_twin(ch, beam, work, path)):
            beam.score[path] = NEVER
        else:
            agreed = min(agreed, ch.history.dissent[path])
    beam.lane_dissent[lane] = agreed
    list_survivors(ch, beam, work, floor, (first, first, NEVER), lane, lanes)


@shared
def _has_better_twin(ch: Record, beam: Record, work: Record, path: int) -> bool:
    active, score = beam.active[path], work.fit[path]
    other = beam.bucket[bucket_of(active)]
    while other != NO_PATH:
        rival = work.fit[other]
        same = beam.active[other] == active and earlier_of(beam, other) == earlier_of(beam, path)
        if same and (rival > score or (rival == score and other < path)):
            return True
        other = ch.history.twin[other]
    return False


@shared
def emit(ch: Record, beam: Record, port: Record, agreed: int, lane: int) -> None:
    """Commit, oldest first, the discharges before the node `agreed`, which all paths share."""
    if lane != 0:
        return
    out, newest = ch.discharges, beam.best_tip
    while newest >= agreed:
        newest = _parent(ch, newest)
    node, n = newest, 0
    while node >= out.settled:
        node, n = _parent(ch, node), n + 1
    node = newest
    for back in range(n):
        sample, at = node // MAX_PATHS, (out.count + n - 1 - back) % DISCHARGE_RING
        cursor = np.int64(ch.history.cursor[sample % HISTORY_RING, node % MAX_PATHS])
        out.unit[at] = port.unit[at] = cursor // ROW - 1
        out.onset[at] = port.onset[at] = sample * PHASES - cursor % ROW
        port.committed[at] = ch.now + TICK + LOOKAHEAD
        node = _parent(ch, node)
    out.settled = max(out.settled, newest + 1)
    out.count += n
    port.count = out.count
