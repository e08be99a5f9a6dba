"""How a phase divides its work among lanes: one on the CPU, a thread block on the GPU."""

from typing import Any

from kernels.jit import shared
from kernels.maths import Real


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
def total(counts: Any, lanes: int) -> int:
    """The sum of the counts of the first `lanes` lanes."""
    result = 0
    for other in range(lanes):
        result += counts[other]
    return result
