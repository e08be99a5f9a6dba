"""Reading a .mat file: by a program's layout if one is recognised, and else by names and sizes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.recording import MAX_CHANNELS
from edge.lab.formats.channels import Channel, columns_of
from edge.lab.formats.clock import apply_clocks
from edge.lab.formats.matlab import layouts
from edge.lab.formats.matlab.load import load, texts
from edge.lab.formats.names import says_emg, says_other, says_time, seconds_per
from edge.lab.formats.pauses import join_blocks

Place = tuple[str, ...]  # a variable's name, and those of the fields down to a value
_LABELS = "labels label channelnames chnames channellabels channels"
_FEWEST_SAMPLES = 100
_NEARLY = 0.95  # of the largest array: one this large may be a channel that stopped a moment sooner


def read_mat(path: Path) -> list[Channel]:
    stored = load(path)
    if len(stored) == 1 and isinstance(only := next(iter(stored.values())), dict):
        candidates = [stored, only]  # everything in one struct
    else:
        candidates = [stored]
    for layout in (layouts.otbiolab, layouts.labchart, layouts.spike2, layouts.biopac):
        for variables in candidates:
            if channels := layout(path, variables):
                return channels
    return _general(path, dict(_leaves(candidates[-1], ())))


def _leaves(value: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    cells = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
    if isinstance(value, dict):
        for name, field in value.items():
            yield from _leaves(field, (*place, name))
    elif cells and not all(isinstance(cell, str) for cell in value):
        for k, cell in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _leaves(cell, (*place[:-1], f"{place[-1]}{{{k}}}"))
    else:
        yield place, value


def _general(path: Path, leaves: dict[Place, Any]) -> list[Channel]:
    arrays = {
        place: value
        for place, value in leaves.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
        if value.ndim and max(value.shape) >= _FEWEST_SAMPLES
    }
    signals = {
        p: a
        for p, a in arrays.items()
        if a.ndim <= 2 and 0 < a.size // max(a.shape) <= MAX_CHANNELS
    }
    times = [p for p, a in signals.items() if _is_time(p, a)]
    likely, doubts = _likely({p: a for p, a in signals.items() if p not in times})
    if not likely and (stacks := [p for p, a in arrays.items() if a.ndim == 3]):
        return _stack(path, leaves, max(stacks, key=lambda place: arrays[place].size))
    n_samples = max((max(signals[place].shape) for place in likely), default=0)
    uses = Counter(place[-1] for place in arrays)
    beside: list[Channel] = []  # as long as the EMG, so one clock serves them
    apart = []
    for place, array in arrays.items():
        name = place[-1] if uses[place[-1]] == 1 else ".".join(place)
        if place not in signals:
            apart.append(
                Channel(name, np.zeros(0), role="other", why=f"its shape is {array.shape}")
            )
            continue
        for channel in _columns(path, leaves, place, name):
            if place in times and len(channel.values) != n_samples:
                channel = channel.taken_for("time", "its name")
            elif place not in (*likely, *times):
                why, missed = (
                    f"the EMG is likelier in {'.'.join(likely[0])}",
                    not doubts and says_emg(name),
                )
                channel = channel.taken_for("other", why, missed=missed)
            elif place in likely and len(channel.values) < n_samples:
                samples = np.append(
                    channel.values, np.full(n_samples - len(channel.values), np.nan)
                )
                doubt = (
                    f"{name} is {n_samples - len(channel.values)} samples short, which are a gap"
                )
                channel = replace(channel, values=samples).doubted(doubt)
            (beside if len(channel.values) == n_samples else apart).append(channel.doubted(*doubts))
    beside.sort(key=lambda channel: not says_time(channel.name))
    return apply_clocks(path, beside) + apart


def _is_time(place: Place, array: Any) -> bool:
    return says_time(place[-1]) and array.ndim == 1 and np.mean(array[1:] < array[:-1]) < 0.01


def _likely(signals: dict[Place, Any]) -> tuple[list[Place], list[str]]:
    """Those named EMG, or else the largest. Vectors of one length are channels of one recording."""
    places = [p for p in signals if not says_other(p[-1])] or list(signals)
    named = [p for p in places if says_emg(p[-1])] or [p for p in places if says_emg(" ".join(p))]
    sizes = Counter[Place]()
    for place in named or places:
        sizes[_variable(place, signals[place])] += signals[place].size
    size = max(sizes.values(), default=0)
    largest = [p for p in named or places if sizes[_variable(p, signals[p])] >= _NEARLY * size]
    largest.sort(key=lambda p: -sizes[_variable(p, signals[p])] * (signals[p].ndim > 1))
    if len(largest) < 2 or signals[largest[0]].ndim == 1:
        return largest, []
    listed = ", ".join(".".join(place) for place in largest[:6])
    return largest[:1], [
        f"{listed} could each be the EMG; the first is used, unless --channel names another"
    ]


def _variable(place: Place, array: Any) -> Place:
    """The vectors in a cell array count as one matrix, as for a grid."""
    return (*place[:-1], place[-1].partition("{")[0]) if array.ndim == 1 else place


def _stack(path: Path, leaves: dict[Place, Any], place: Place) -> list[Channel]:
    """Three dimensions: the longest is time, and the others are channels and then blocks."""
    array, name = leaves[place], place[-1]
    blocks = np.moveaxis(array, int(np.argmax(array.shape)), 0).transpose(2, 0, 1)
    doubt = (
        f"{name} has three dimensions, taken for {blocks.shape[2]} channels in {len(blocks)} blocks"
    )
    columns = [_columns(path, leaves | {place: block}, place, name) for block in blocks]
    return [channel.doubted(doubt) for channel in join_blocks(path, columns)]


def _columns(path: Path, leaves: dict[Place, Any], place: Place, name: str) -> list[Channel]:
    columns = columns_of(leaves[place], path, None)
    numbers = {p: v for p, v in leaves.items() if isinstance(v, int | float | np.number)}
    rate_from, rate = _nearest(numbers, place, layouts.RATE_NAMES)
    rate_hz = float(rate) if rate_from else None
    labels, units = (texts(_nearest(leaves, place, keys)[1]) for keys in (_LABELS, "unit units"))
    labels = labels if len(labels) == len(columns) > 1 else [""] * len(columns)
    units = (
        units
        if len(units) == len(columns)
        else [units[0] if len(units) == 1 else ""] * len(columns)
    )
    if _is_time(place, leaves[place]):
        suffix = place[-1].rpartition("_")[2]
        units = [suffix if seconds_per(suffix) else ""] * len(columns)
    return [
        replace(
            column,
            name=name if len(columns) == 1 else f"{name} {k} {labels[k]}".strip(),
            rate_hz=rate_hz,
            unit=units[k],
            rate_from=f"the variable {rate_from}",
            array=name,
        )
        for k, column in enumerate(columns)
    ]


def _nearest(leaves: dict[Place, Any], place: Place, keys: str) -> tuple[str, Any]:
    """A value by one of those names: the array's own (fs_emg), a sibling, or one further off."""

    def plain(name: str) -> str:
        return name.lower().replace("_", "")

    own, found = plain(place[-1]), []
    for other, value in leaves.items():
        for rank, key in enumerate(keys.split()):
            if (name := plain(other[-1])) in (key, key + "hz", key + own, own + key):
                shared = sum(a == b for a, b in zip(place[:-1], other[:-1], strict=False))
                found.append(((own not in name, -shared, len(other), rank), ".".join(other), value))
    return min(found, key=lambda item: item[0])[1:] if found else ("", "")
