"""Pauses in a recording, which become runs of NaN."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import check_size, microvolts_per
from edge.lab.formats.channels import Channel
from edge.lab.formats.roles import assign_roles

SHORTENED_S = 1.0  # long enough for every filter to forget what came before
# Pauses keep their true length up to this many values (100 MB), or as many as the signal has.
MOST_PAUSED_VALUES = 25_000_000


def place(
    path: Path, missing: NDArray[Any], rate_hz: float | None, n_channels: int
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Each row's sample number, given how many are `missing` before each. Also any warning."""
    doubts: tuple[str, ...] = ()
    most = max(MOST_PAUSED_VALUES // max(n_channels, 1), len(missing))
    kept = max(round(SHORTENED_S * (rate_hz or 1000)), 1)
    if missing.sum() > most and (long := np.flatnonzero(missing > kept)).size:
        k = int(missing.argmax())
        length = _duration(missing[k] / rate_hz) if rate_hz else f"{missing[k]:.0f} samples"
        doubts = (
            f"the clock has a gap of {length} after sample {k:,}; gaps over {SHORTENED_S:g} s "
            f"({len(long)}) are cut to that, so later times are earlier than the file's",
        )
        missing = np.minimum(missing, kept)
    check_size(path, len(missing) + int(missing.sum()), max(n_channels, 1))
    return np.arange(len(missing)) + np.cumsum(missing.astype(np.int64)), doubts


def _duration(time_s: float) -> str:
    return f"{time_s / 3600:.3g} h ({time_s:.0f} s)" if time_s >= 3600 else f"{time_s:.4g} s"


def spread(values: NDArray[Any], samples: NDArray[np.int64]) -> NDArray[Any]:
    if not len(values) or samples[-1] + 1 == len(values):
        return values
    whole = np.full((samples[-1] + 1, *values.shape[1:]), np.nan, np.result_type(values, "f4"))
    whole[samples] = values
    return whole


def join_blocks(path: Path, blocks: Sequence[Sequence[Channel]]) -> list[Channel]:
    """Blocks follow one another with a short gap between. Each can also be picked alone."""
    if len(blocks) == 1:
        return list(blocks[0])
    filled = [[c for c in block if len(c.values) and c.role != "time"] for block in blocks]
    lengths_s = [max((len(c.values) / (c.rate_hz or 1) for c in b), default=0) for b in filled]
    starts_s = np.cumsum([0, *np.add(lengths_s, SHORTENED_S)])
    by_name: dict[str, dict[int, Channel]] = {}
    for number, block in enumerate(filled):
        for channel in block:
            by_name.setdefault(channel.name, {})[number] = channel
    note = (
        f"{len(blocks)} blocks are joined with gaps of {SHORTENED_S:g} s; "
        '--channel "block 2" picks one'
    )
    joined = [_join(path, parts, starts_s).doubted(note) for parts in by_name.values()]
    for k, block in enumerate(filled, 1):
        for c in assign_roles(block):
            part = replace(c, name=f"{c.name} in block {k}", array=f"block {k}" * (c.role == "EMG"))
            joined.append(part.taken_for("block", "a part of the joined channel"))
    return joined


def _join(path: Path, parts: dict[int, Channel], starts_s: NDArray[np.float64]) -> Channel:
    first = next(iter(parts.values()))
    size = microvolts_per(first.unit)
    alike = {
        k: c
        for k, c in parts.items()
        if c.rate_hz == first.rate_hz
        and (c.unit == first.unit or (size and microvolts_per(c.unit)))
    }
    firsts = {k: round(starts_s[k] * (first.rate_hz or 1)) for k in alike}
    n = max(firsts[k] + len(c.values) for k, c in alike.items())
    check_size(path, n, 1)
    values = np.full(n, np.nan, np.float32)
    for k, c in alike.items():
        scale = c.scale * (microvolts_per(c.unit) or 1) / (size or 1)
        values[firsts[k] : firsts[k] + len(c.values)] = c.values * scale
    doubts = [doubt for c in alike.values() for doubt in c.doubts]
    doubts += [
        f"block {k + 1} has another rate or unit, and is left out" for k in parts.keys() - alike
    ]
    return replace(first, values=values, scale=1.0, doubts=tuple(doubts))
