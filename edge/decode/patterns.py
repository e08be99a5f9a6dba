"""What each prompted movement looks like in one site's amplitudes."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.function_map import Floats
from edge.decode.stored import Arrays, numbers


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


def read_patterns(stored: Arrays, n_inputs: int, n_functions: int) -> Patterns:
    def read(name: str, *shape: int | None, low: float = -1e20, high: float = 1e20) -> Any:
        return numbers(stored, f"patterns_{name}", shape, low, high).astype(float)

    levels = read("levels", None, n_functions, low=0)
    if len(levels) < 2 or levels[0].any() or not levels[1:].any(axis=1).all():
        raise ValueError("patterns_levels do not start with rest alone")
    return Patterns(
        read("means", n_inputs, len(levels)),
        read("projection", n_inputs, None),
        read("scatter", n_inputs, None),
        read("weights", n_inputs, 2, n_functions),
        read("rest_uv", n_inputs, low=0),
        read("floor_uv", n_inputs, low=1e-30),
        read("channel", n_inputs, low=-1, high=n_inputs).astype(np.int64),
        levels,
        float(read("smoothing_s", low=0.001, high=1)),
        bool(read("simultaneous", low=0, high=1)),
    )
