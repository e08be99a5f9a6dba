"""What every reader returns, and the choice of the EMG among it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.formats.recording import COUNTS_OF, Recording, check_size, list_channels, microvolts_per


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    values: NDArray[Any]  # times `scale`, in `unit`
    rate_hz: float | None = None
    unit: str = ""
    scale: float = 1.0
    auxiliary: bool = False  # the format itself says that this is not EMG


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
    return [Channel(f"channel {k}", column, rate_hz, unit) for k, column in enumerate(matrix.T)]


def assemble(
    path: Path,
    channels: Sequence[Channel],
    wanted: str | None,
    rate_hz: float | None,
    unit: str | None,
) -> Recording:
    """`wanted`, `rate_hz` and `unit` are the user's, and win over the file's."""
    if unit is not None and microvolts_per(unit) is None:
        raise InputError(f"{unit!r} is not a voltage; give --unit V, mV or uV")
    chosen = _likely_emg(channels)
    if wanted is not None:
        chosen = _pick(path, chosen, channels, wanted.strip())
    if not chosen or not all(len(channel.values) for channel in chosen):
        raise InputError(f"{path} holds no EMG samples; check the export")
    if len({round(channel.rate_hz or 0, 2) for channel in chosen}) > 1:
        listed = list_channels(tuple(channel.name for channel in chosen))
        raise InputError(f"{path} has EMG at several rates ({listed}); pick one with --channel")
    rate_hz = chosen[0].rate_hz if rate_hz is None else rate_hz
    if rate_hz is None or not 0 < rate_hz < 1e8:
        raise InputError(f"{path} gives no usable sampling rate; add --rate HZ")
    n = max(len(channel.values) for channel in chosen)
    check_size(path, n, len(chosen))
    samples = np.full((n, len(chosen)), np.nan, np.float32)
    sizes_uv = [microvolts_per(unit or channel.unit) for channel in chosen]
    with np.errstate(over="ignore", invalid="ignore"):
        for column, (channel, size_uv) in enumerate(zip(chosen, sizes_uv, strict=True)):
            samples[: len(channel.values), column] = channel.values * (
                channel.scale * (size_uv or 1.0)
            )
    others = {c.name: c.values * c.scale for c in channels if c.auxiliary and len(c.values) == n}
    names = tuple(channel.name for channel in chosen)
    _, _, counts_of = (unit or chosen[0].unit).partition(COUNTS_OF)
    return Recording(
        samples, float(rate_hz), names, str(path), all(sizes_uv), others, counts_of=counts_of
    )


def _likely_emg(channels: Sequence[Channel]) -> list[Channel]:
    """Beside channels in volts, or named EMG, the others are force, motion or triggers."""
    chosen = [channel for channel in channels if not channel.auxiliary]
    chosen = [c for c in chosen if microvolts_per(c.unit)] or chosen
    fastest_hz = max((channel.rate_hz or 0 for channel in chosen), default=0)
    chosen = [c for c in chosen if (c.rate_hz or fastest_hz) >= min(fastest_hz, 999)]
    other = re.compile(r"force|torque|trig|sync|marker|acc\b|gyro|ecg|eeg", re.I)
    return [c for c in chosen if "emg" in c.name.lower() or not other.search(c.name)] or chosen


def _pick(
    path: Path, emg: list[Channel], channels: Sequence[Channel], wanted: str
) -> list[Channel]:
    """By index or range of indices among the EMG channels, or by name among all."""
    if span := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", wanted):
        first, last = int(span[1]), int(span[2] or span[1])
        if first <= last < len(emg):
            return emg[first : last + 1]
    folded = wanted.casefold()
    matches = [c for c in channels if c.name.casefold() == folded]
    whole_words = re.compile(rf"(?<!\w){re.escape(folded)}(?!\w)")
    matches = matches or [c for c in emg if not span and whole_words.search(c.name.casefold())]
    if len(matches) != 1:
        raise InputError(
            f"{path} has {'several channels' if matches else 'no channel'} {wanted}; "
            f"give --channel one of {list_channels(tuple(c.name for c in emg))}"
        )
    return matches
