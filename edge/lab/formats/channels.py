"""What every reader returns: a file's columns, with whatever the format says of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import check_size


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    values: NDArray[Any]  # times `scale`, in `unit`
    rate_hz: float | None = None
    unit: str = ""
    scale: float = 1.0
    role: str = ""  # as in `Column`, once something has settled it
    why: str = ""  # what did
    rate_from: str = "the header"
    doubts: tuple[str, ...] = ()  # warnings, for whoever uses this channel
    array: str = ""  # the name of a matrix or a block that it is a column of
    start_s: float = 0.0  # on a clock that the file's channels share
    missed: bool = False  # whether a user may look for it, so that leaving it aside needs a warning

    def taken_for(self, role: str, why: str, *, missed: bool = False) -> "Channel":
        return replace(self, role=role, why=why, missed=missed)

    def doubted(self, *doubts: str) -> "Channel":
        return replace(self, doubts=(*self.doubts, *doubts))


def columns_of(
    matrix: NDArray[Any], path: Path, rate_hz: float | None, unit: str = ""
) -> list[Channel]:
    """A bare array, whose longer axis is time."""
    if matrix.dtype.kind not in "iuf" or not 1 <= matrix.ndim <= 2 or matrix.size == 0:
        raise InputError(
            f"{path} holds {matrix.dtype} of shape {matrix.shape}; give samples by channels"
        )
    matrix = matrix.reshape(len(matrix), -1)
    matrix = matrix.T if matrix.shape[1] > matrix.shape[0] else matrix
    check_size(path, *matrix.shape)
    return [
        Channel(f"channel {k}", column, rate_hz, unit, array="all")
        for k, column in enumerate(matrix.T)
    ]


def finite(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(values[np.isfinite(values)], np.float64)


def named_apart(channels: Sequence[Channel]) -> list[Channel]:
    """Channels that share a name get #1, #2 and so on, so that each can be picked."""
    counts, seen = Counter(c.name.casefold() for c in channels), Counter[str]()
    result = []
    for channel in channels:
        seen[key := channel.name.casefold()] += 1
        name = f"{channel.name} #{seen[key]}".strip() if counts[key] > 1 else channel.name
        result.append(replace(channel, name=name))
    return result
