"""Which unit of a new search is which of the old ones.

When the electrode moves, the sharp part of a waveform changes at once, since it comes from the
nearest fibre. The slow part comes from all the unit's fibres, and tells who it is.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from edge.decode.needle.model import NeedleUnit
from edge.fit.needle.calibration.loudness import slow_part
from edge.fit.needle.calibration.trains import Signal, Train, compare, shape_of

# Both are of `compare`. After 0.15 mm, 97% of units stay under KIN, and one pair of others in ten.
KIN = 0.12  # of the slow parts
SAME = 0.08  # of the templates: nothing has moved
SAME_KIN = 0.4  # what the slow parts may then differ by, which a few discharges measure badly
SHARP_WEIGHT = 0.25  # of the templates' evidence, beside that of the slow parts
_SLOW_FLOOR, _SHARP_FLOOR = 0.003, 0.02  # what two fits of one unit differ by
OVERLAP = 0.1  # of each train's discharges, which may fall on the wrong side of a succession


def distances(
    first: Sequence[NeedleUnit], second: Sequence[NeedleUnit], in_use: NDArray[np.bool_]
) -> tuple[Signal, Signal]:
    """Between the slow parts of each two, and between their templates."""
    slow = ([slow_part(u.waveforms_uv[:, in_use]) for u in units] for units in (first, second))
    sharp = ([shape_of(u)[:, in_use] for u in units] for units in (first, second))
    return compare(*slow)[0].clip(0), compare(*sharp)[0].clip(0)


def match(
    old: Sequence[NeedleUnit], new: Sequence[NeedleUnit], in_use: NDArray[np.bool_]
) -> dict[int, int]:
    """For each new unit that was known, its index among the old. Only a neuron may have moved."""
    slow, sharp = distances(new, old, in_use)
    neuron = np.array([not unit.background for unit in new], bool)[:, None]
    allowed = ((slow < KIN) & neuron) | ((sharp < SAME) & (slow < SAME_KIN))
    cost = np.log(slow + _SLOW_FLOOR) + SHARP_WEIGHT * np.log(sharp + _SHARP_FLOOR)
    rows, columns = linear_sum_assignment(
        np.where(allowed, np.minimum(cost - np.log(KIN), -0.1), 0)
    )
    return {int(r): int(c) for r, c in zip(rows, columns, strict=True) if allowed[r, c]}


def superseded(
    trains: Sequence[Train], units: Sequence[NeedleUnit], in_use: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The trains that end where a kindred one begins: they are that unit, before it moved."""
    begins, ends = np.array([np.quantile(t.marks, [OVERLAP, 1 - OVERLAP]) for t in trains]).T
    kindred = distances(units, units, in_use)[0] < KIN
    neuron = np.array([not unit.background for unit in units])
    return np.asarray((kindred & neuron & (ends[:, None] < begins)).any(axis=1))
