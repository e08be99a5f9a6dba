"""How a phase divides its work among lanes: one on the CPU, a thread block on the GPU."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kernels.beam.layout import BINS
from kernels.jit import shared
from kernels.maths import Index, Real
from kernels.packs import load_one


@shared
def share(n: int, lane: int, lanes: int) -> tuple[int, int]:
    """The lane's part of range(n).

    Parts are contiguous and in lane order, so lists written lane by lane keep one order however
    many lanes there are.
    """
    size = (n + lanes - 1) // lanes
    first = max(min(lane * size, n), 0)  # tells the compiler that no index is negative
    return first, min(first + size, n)


@shared
def largest(values: Any, lanes: int) -> Real:
    """The maximum of one value from each lane."""
    top = values[0]
    for other in range(1, lanes):
        top = max(top, values[other])
    return top


@shared
def leader(values: Any, lanes: int) -> Index:
    """The first lane that has the maximum."""
    winner = 0
    for other in range(1, lanes):
        if values[other] > values[winner]:
            winner = other
    return winner


@shared
def earliest(values: Any, lanes: int) -> Index:
    """The minimum of one whole number from each lane."""
    least = values[0]
    for other in range(1, lanes):
        least = min(least, values[other])
    return least


@shared
def total(counts: Any, lanes: int) -> Index:
    """The sum of one count from each lane."""
    result = 0
    for other in range(lanes):
        result += counts[other]
    return result


@shared
def before(counts: Any, lane: int) -> Index:
    """The sum of the counts of the lanes before this one."""
    return total(counts, lane)


@shared
def fitting(histogram: Any, room: int) -> Index:
    """How many of the first bins fit in `room` together."""
    n = filled = 0
    while n < BINS and filled + histogram[n] <= room:
        filled += histogram[n]
        n += 1
    return n


@dataclass(frozen=True)
class Primitives:
    """What a back end gives the schedule. All lanes call a reduction together.

    The loops above define the reductions. `warp.py` has the same results in logarithmic time.
    """

    barrier: Callable[[], None]
    add: Any  # atomic: (counts, index) adds one, and returns the old count
    swap: Any  # atomic: (slots, index, value) returns the old value
    load: Any = load_one  # or `load_pack`, where there is only one lane
    pack: int = 1  # how many values that gives
    largest: Any = largest
    leader: Any = leader
    earliest: Any = earliest
    total: Any = total
    before: Any = before
    fitting: Any = fitting
