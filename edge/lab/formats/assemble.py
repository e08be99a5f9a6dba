"""From a file's channels to a recording: the user's choice, one rate and one scale."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import (
    Column,
    Recording,
    check_size,
    list_channels,
    microvolts_per,
)
from edge.base.wfdb_header import COUNTS_OF
from edge.lab.formats.channels import Channel, named_apart
from edge.lab.formats.names import force_rank
from edge.lab.formats.pauses import spread
from edge.lab.formats.roles import assign_roles

# Peak to peak. Amplifiers for EMG saturate at tens of millivolts, and their noise is microvolts.
LARGEST_EMG_UV, SMALLEST_EMG_UV = 100_000, 0.5
_EXPORT = "check the export, which should have a column of samples for each channel"
_ROWS = 16384  # converted at a time, so that they stay in the cache from one channel to the next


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
    channels = named_apart(assign_roles(channels))
    emg = [channel for channel in channels if channel.role == "EMG"]
    numbered = _numbered(emg, channels)
    chosen = emg if wanted is None else _pick(path, numbered, channels, wanted.strip())
    if not chosen or not all(len(channel.values) for channel in chosen):
        seen = "; ".join(f"{c.name}: {c.why}" for c in (chosen or channels)[:6])
        pickable = any(len(channel.values) for channel in channels)
        remedy = "pick a column of numbers with --channel" if pickable else _EXPORT
        raise InputError(f"{path} holds no EMG samples{f' ({seen})' * bool(seen)}; {remedy}")
    rate_hz, rate_from = _rate(path, chosen, rate_hz)
    start_s = min(channel.start_s for channel in chosen)
    sizes_uv = [microvolts_per(unit or channel.unit) for channel in chosen]
    samples = _samples(path, [_from(start_s, channel, path) for channel in chosen], sizes_uv)
    doubts = [doubt for channel in chosen for doubt in channel.doubts]
    doubts += [
        f"{c.name} starts {c.start_s - start_s:.4g} s later than another, so it begins with a gap"
        for c in chosen
        if _late_samples(start_s, c)
    ]
    doubts += _scale_doubts(chosen, samples, sizes_uv)
    aside = [c for c in channels if c.role == "other" and len(c.values) and c not in chosen]
    doubts += _mentions([c for c in channels if c.missed and wanted is None])
    others = {c.name: c.values * c.scale for c in aside if len(c.values) == len(samples)}
    forces = [c for c in aside if force_rank(c.name, c.unit)]
    if force := max(forces, key=lambda c: force_rank(c.name, c.unit), default=None):
        others[force.name] = _at_rate_of(chosen[0], force, start_s, len(samples))
    return Recording(
        samples,
        rate_hz,
        tuple(channel.name for channel in chosen),
        str(path),
        all(sizes_uv),
        others,
        counts_of=(unit or chosen[0].unit).partition(COUNTS_OF)[2],
        force_name=force.name if force else "",
        rate_from=rate_from,
        columns=tuple(_described(c, c in chosen, numbered) for c in channels),
        warnings=tuple(dict.fromkeys(doubts)),
    )


def _late_samples(start_s: float, channel: Channel) -> int:
    """Inputs that are sampled in turn start under one sample apart, which is no delay."""
    late = (channel.start_s - start_s) * (channel.rate_hz or 0)
    return round(late) if late > 1.01 else 0


def _from(start_s: float, channel: Channel, path: Path) -> Channel:
    if not (late := _late_samples(start_s, channel)):
        return channel
    if late >= 2 * len(channel.values):
        raise InputError(
            f"{path}: {channel.name} starts {channel.start_s - start_s:.4g} s after another "
            "channel, so they were not recorded together; pick some with --channel"
        )
    return replace(channel, values=spread(channel.values, late + np.arange(len(channel.values))))


def _mentions(missed: list[Channel]) -> list[str]:
    """One warning for each reason."""
    lines = []
    for why in dict.fromkeys(channel.why for channel in missed):
        own = [channel for channel in missed if channel.why == why]
        who = f"{own[0].name}, like {len(own) - 1} more," if own[1:] else own[0].name
        remedy = "--channel picks it" if len(own[0].values) else "give each value a cell of its own"
        lines.append(f"{who} is left aside, as {why}; {remedy}")
    return lines


def _numbered(emg: list[Channel], channels: list[Channel]) -> list[Channel]:
    """What an index counts: the EMG channels, or all the columns of the array that they are in."""
    arrays = {channel.array for channel in emg}
    return [c for c in channels if c.array in arrays] if len(arrays) == 1 and all(arrays) else emg


def _described(channel: Channel, chosen: bool, numbered: list[Channel]) -> Column:
    index = numbered.index(channel) if channel in numbered else None
    if chosen and channel.role != "EMG":
        channel = channel.taken_for("EMG", "--channel picks it")
    return Column(
        channel.name, channel.unit, channel.rate_hz, channel.role, channel.why, chosen, index
    )


def _rate(path: Path, chosen: list[Channel], given_hz: float | None) -> tuple[float, str]:
    if len({round(channel.rate_hz or 0, 2) for channel in chosen}) > 1:
        listed = list_channels(tuple(f"{c.name} at {c.rate_hz or 0:g} Hz" for c in chosen))
        raise InputError(f"{path} has EMG at several rates ({listed}); pick with --channel")
    own_hz, source = chosen[0].rate_hz, chosen[0].rate_from
    rate_hz = own_hz if given_hz is None else given_hz
    if rate_hz is None or not 0 < rate_hz < 1e8:
        raise InputError(f"{path} gives no usable sampling rate; add --rate HZ")
    if given_hz is not None:
        differs = own_hz and own_hz != given_hz
        source = f"--rate, in place of {own_hz:.8g} Hz from {source}" if differs else "--rate"
    return float(rate_hz), source


def _samples(
    path: Path, chosen: list[Channel], sizes_uv: list[float | None]
) -> NDArray[np.float32]:
    n = max(len(channel.values) for channel in chosen)
    check_size(path, n, len(chosen))
    samples = np.full((n, len(chosen)), np.nan, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, n, _ROWS):
            for k, (channel, size_uv) in enumerate(zip(chosen, sizes_uv, strict=True)):
                part = channel.values[start : start + _ROWS]
                part = part.astype(np.result_type(part, np.float32))
                samples[start : start + len(part), k] = part * (channel.scale * (size_uv or 1.0))
    return samples


def _scale_doubts(
    chosen: list[Channel], samples: NDArray[np.float32], sizes_uv: list[float | None]
) -> list[str]:
    if not all(sizes_uv):
        return ["only some of the channels are in volts; give --unit, or pick fewer"] * any(
            sizes_uv
        )
    with np.errstate(over="ignore", invalid="ignore"):
        spans_uv = np.fmax.reduce(samples) - np.fmin.reduce(samples)
    spans_uv[~np.isfinite(spans_uv)] = 0
    name, span_uv = chosen[int(spans_uv.argmax())].name, float(spans_uv.max())
    if span_uv > LARGEST_EMG_UV:
        return [
            f"{name} spans {span_uv / 1e6:.3g} V, far more than a muscle gives; check the unit "
            "(--unit), and whether the amplifier's gain is still in the values"
        ]
    if 0 < span_uv < SMALLEST_EMG_UV:
        return [f"{name} spans only {span_uv:.2g} µV; check the unit (--unit)"]
    return []


def _at_rate_of(emg: Channel, other: Channel, start_s: float, n: int) -> NDArray[np.float64]:
    step = other.rate_hz / emg.rate_hz if other.rate_hz and emg.rate_hz else 1.0
    known = np.flatnonzero(np.isfinite(other.values))
    if not len(known):
        return np.full(n, np.nan)
    at = np.arange(n) * step + (start_s - other.start_s) * (other.rate_hz or 0)
    return np.asarray(np.interp(at, known, other.values[known]) * other.scale)


def _pick(
    path: Path, numbered: list[Channel], channels: list[Channel], wanted: str
) -> list[Channel]:
    """One choice, or several with commas between them. A name may hold a comma itself."""
    whole = _matches(numbered, channels, wanted)
    parts = [wanted] if whole or "," not in wanted else [p.strip() for p in wanted.split(",")]
    chosen = []
    for part in parts:
        if not (matches := _matches(numbered, channels, part)):
            several = bool(part and _by_words(channels, part))
            raise InputError(
                f"{path} has {'several channels' if several else 'no channel'} {part}; give --channel "
                f"one of {list_channels(tuple(c.name for c in numbered))}, or a name from `myoedge info`"
            )
        chosen += matches
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--channel {wanted} names a channel twice; name each once")
    return chosen


def _matches(numbered: list[Channel], channels: list[Channel], wanted: str) -> list[Channel]:
    """By index or range among the numbered, by name, by an array's name, or by words of one name."""
    span = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", wanted)
    if span and (first := int(span[1])) <= (last := int(span[2] or span[1])) < len(numbered):
        return numbered[first : last + 1]
    named = [c for c in channels if c.name.casefold() == wanted.casefold()]
    if named or span or not wanted:
        return named
    if array := [c for c in channels if c.array.casefold() == wanted.casefold()]:
        return array
    found = _by_words(numbered, wanted) or _by_words(channels, wanted)
    return found if len(found) == 1 else []


def _by_words(channels: list[Channel], wanted: str) -> list[Channel]:
    words = re.compile(rf"(?<!\w){re.escape(wanted.casefold())}(?!\w)")
    return [c for c in channels if not wanted.isdecimal() and words.search(c.name.casefold())]
