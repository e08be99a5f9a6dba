"""The reductions of `lanes.py`, by shuffles within a warp.

Each warp reduces the whole array by itself, so none needs a barrier: a thread folds every 32nd
value, and five exchanges combine the 32 partial results.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kernels.beam.layout import BINS
from kernels.maths import Index, Real

WARP = 32
_STRIDES = (16, 8, 4, 2, 1)
_BINS_EACH = BINS // WARP


def build_reductions(
    compile_: Callable[[Any], Any], place: Callable[[], int], fetch: Callable[[Any, int], Any]
) -> dict[str, Any]:
    """`place()` is the thread's place in its warp. `fetch(value, other)` is that thread's `value`.

    There must be a whole number of warps.
    """

    @compile_
    def largest(values: Any, lanes: int) -> Real:
        me = place()
        top = values[me]
        for other in range(me + WARP, lanes, WARP):
            top = max(top, values[other])
        for stride in _STRIDES:
            top = max(top, fetch(top, me ^ stride))
        return top

    @compile_
    def _least(value: Index) -> Index:
        for stride in _STRIDES:
            value = min(value, fetch(value, place() ^ stride))
        return value

    @compile_
    def _sum(value: Index) -> Index:
        for stride in _STRIDES:
            value = np.int32(value + fetch(value, place() ^ stride))
        return value

    @compile_
    def _sum_before(value: Index) -> Index:
        """An exclusive scan."""
        me, running = place(), value
        for stride in _STRIDES:
            step = WARP // 2 // stride
            below = fetch(running, max(me - step, 0))
            running = np.int32(running + (below if me >= step else 0))
        return running - value

    @compile_
    def leader(values: Any, lanes: int) -> Index:
        top, first = largest(values, lanes), lanes
        for other in range(place(), lanes, WARP):
            first = min(first, other if values[other] == top else lanes)
        return _least(np.int32(first))

    @compile_
    def earliest(values: Any, lanes: int) -> Index:
        least = values[place()]
        for other in range(place() + WARP, lanes, WARP):
            least = min(least, values[other])
        return _least(least)

    @compile_
    def total(counts: Any, lanes: int) -> Index:
        own = 0
        for other in range(place(), lanes, WARP):
            own += counts[other]
        return _sum(np.int32(own))

    @compile_
    def before(counts: Any, lane: int) -> Index:
        return total(counts, lane - place()) + _sum_before(counts[lane])

    @compile_
    def fitting(histogram: Any, room: int) -> Index:
        first, own, n = place() * _BINS_EACH, 0, 0
        for k in range(first, first + _BINS_EACH):
            own += histogram[k]
        filled = _sum_before(np.int32(own))
        for k in range(first, first + _BINS_EACH):
            filled += histogram[k]
            n += filled <= room
        return _sum(np.int32(n))

    return {
        "largest": largest,
        "leader": leader,
        "earliest": earliest,
        "total": total,
        "before": before,
        "fitting": fitting,
    }
