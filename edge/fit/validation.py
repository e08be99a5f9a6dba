"""What the wearer will get: a fitting's efforts on seconds that it was not fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from edge.base.errors import InputError
from edge.decode.function_map import Floats
from edge.effort.reader import ROWS_HZ

Rows = NDArray[np.bool_]

FOLDS = 4
ACTIVE = 0.15  # the default of `control.rest_threshold`
ASKED = 0.3  # a weaker prompt may fairly be missed
FOLLOWING = 0.45  # the least correlation of some function, or of all together, with the prompts
SETTLED_ROWS = ROWS_HZ // 2  # of rest; a shorter one is only the gap between two squeezes
FEWEST_ROWS = 2 * ROWS_HZ  # of that, to judge by
MOST_AT_REST = 0.25  # such a model is never written


@dataclass(frozen=True, eq=False)
class Scores:
    """As in a `FunctionMap`."""

    r2: Floats
    crosstalk: Floats
    confusion: Floats


def folds(n_rows: int) -> Iterator[Rows]:
    """The rows to hold out, in turn: every fourth second."""
    numbers = np.arange(n_rows) // ROWS_HZ % FOLDS
    return (numbers == fold for fold in (np.unique(numbers) if numbers.any() else ()))


def judge(efforts: Floats, levels: Floats, source: str) -> Scores:
    shown, asked = (part.sum(axis=1) - part.sum(axis=1).mean() for part in (efforts, levels))
    r2 = 1 - np.mean((efforts - levels) ** 2, axis=0) / levels.var(axis=0).clip(1e-9)
    together = shown @ asked > FOLLOWING * np.linalg.norm(shown) * np.linalg.norm(asked)
    if r2.max() < FOLLOWING**2 and not together:
        raise InputError(
            f"nothing in {source} follows the prompts; "
            "check that they belong to this recording, and check the electrodes"
        )
    crosstalk = np.linalg.lstsq(levels, efforts, rcond=None)[0].clip(0)
    return Scores(r2.clip(0), crosstalk, confusion(efforts, levels))


def confusion(efforts: Floats, levels: Floats) -> Floats:
    """A function that was prompted at the same time as another is no mistake for it."""
    active, n = efforts > ACTIVE, levels.shape[1]
    shares = np.zeros((n + 1, n + 1))
    for row, rows in enumerate([~levels.any(axis=1), *(levels > ASKED * levels.max(axis=0)).T]):
        if rows.any():
            counted = active[rows] & ((levels[rows] == 0) | (np.arange(n) == row - 1))
            shares[row] = np.mean(np.c_[~active[rows].any(axis=1), counted], axis=0)
    return shares


def require_still_at_rest(efforts: Floats, levels: Floats, names: Sequence[str]) -> None:
    settled = minimum_filter1d(~levels.any(axis=1), SETTLED_ROWS, origin=SETTLED_ROWS // 2 - 1)
    active = efforts[settled] > ACTIVE
    if len(active) >= FEWEST_ROWS and (share := active.any(axis=1).mean()) > MOST_AT_REST:
        raise InputError(
            f"{names[int(active.sum(axis=0).argmax())]} cannot be told from rest, and would move "
            f"the hand for {share:.0%} of it; contract harder, relax fully, or move the electrodes"
        )
