"""What each prompted movement looks like in one site's amplitudes."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Patterns:
    """A pattern is the mean of log(amplitudes + `floor_uv`), at rest or at one strength of a movement.

    The sites of one fitting differ only in the arrays whose first axis is their inputs.
    """

    means: Floats  # (inputs, patterns); the first pattern is rest
    # (inputs, directions): into a space that holds all means, and where the scatter around each is 1
    projection: Floats
    scatter: Floats  # (inputs, factors): the main directions of that scatter, which a refit keeps
    # (inputs, 2, functions): a lone function's effort, from the quick amplitudes beyond rest, and from
    # the slow ones beyond the quick
    weights: Floats
    rest_uv: Floats  # (inputs,)
    floor_uv: Floats  # (inputs,)
    channel: NDArray[np.int64]  # (inputs,): -1 for one that is not in use
    levels: Floats  # (patterns, functions), as prompted
    smoothing_s: float  # of each of the quick amplitudes' two stages
    simultaneous: bool  # whether several functions may be active at once

    def to_arrays(self) -> dict[str, Any]:
        return {f"patterns_{field.name}": getattr(self, field.name) for field in fields(self)}


OF_INPUTS = ("means", "projection", "scatter", "weights", "rest_uv", "floor_uv", "channel")
