"""Which of a file's channels are EMG, and why the others are not.

The format is believed first, then units, then names, then the values themselves.
"""

import re
from bisect import bisect
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import microvolts_per
from edge.base.wfdb_header import COUNTS_OF
from edge.lab.formats.channels import Channel, finite
from edge.lab.formats.names import is_other_unit, says_emg, says_other

_SLOWEST_EMG_HZ = 999  # beside a channel this fast, slower ones are motion or envelopes
_FEWEST_TURNS = 0.005  # per sample; even mains hum at 20 kHz changes direction this often
_MOST_EDGES = 0.1  # per sample; a dead contact flickers between two counts more often
_LOGIC_SWING_UV = 1e6
_SLOW_SHARE = 0.1  # of its spread, that a force changes by in 5 ms; EMG changes by all of it
_SLOW = "it changes too slowly for EMG"
_STILL = "it has one value most of the time, like a train of pulses or a slow sensor"
_ENVELOPE = "it looks like another channel's envelope"
_NOT_VOLTS = "the EMG is in volts, and this is not"
_CONSTANT = "it is constant"
_STILL_SHARE = 0.75  # of the samples; the quietest EMG that still shows its noise has fewer
_SMOOTHER = 0.3  # an envelope's steps for its spread, over those of its EMG
_FOLLOWS = 0.3  # correlation with the rectified EMG; independent channels stay under 0.1
_LOOKED_AT = 200_000


def assign_roles(channels: Sequence[Channel]) -> list[Channel]:
    result = [c if c.role else _by_unit(c) for c in channels]
    open_ = {k: c for k, c in enumerate(result) if not c.role}
    known = [c for c in result if c.role == "EMG"]
    left = dict(open_)
    for rule in (_by_name, _by_values, _by_rate, _by_company, _by_following):
        company = [*known, *left.values()]
        for k, why in zip(list(left), rule(company)[len(known) :], strict=True):
            if why:
                missed = why in (_STILL, _ENVELOPE) or (
                    why == _NOT_VOLTS and says_emg(result[k].name)
                )
                result[k] = left.pop(k).taken_for("other", why, missed=missed)
    named = next((c.name for c in left.values() if says_emg(c.name)), "")
    for k, channel in left.items():
        if named and not says_emg(channel.name):
            channel = channel.doubted(
                f"{channel.name} is taken for EMG, though its name does not say so as {named} does; "
                "if it is something else, pick the EMG with --channel"
            )
        why = "its name" if says_emg(channel.name) else "a voltage" * _is_voltage(channel)
        result[k] = channel.taken_for("EMG", why or "nothing speaks against it")
    if not (left or known):
        for k in open_:
            doubt = f"{result[k].name} may not be EMG ({result[k].why}), but nothing else is"
            result[k] = result[k].taken_for("EMG", "there is nothing likelier").doubted(doubt)
    return result


def _is_voltage(channel: Channel) -> bool:
    return bool(microvolts_per(channel.unit)) or channel.unit.startswith(COUNTS_OF)


def _by_unit(channel: Channel) -> Channel:
    if not len(channel.values):
        return channel.taken_for("other", "it is empty")
    if is_other_unit(channel.unit) and not says_emg(channel.name):
        return channel.taken_for("other", f"it is in {channel.unit}")
    return channel


def _by_name(channels: list[Channel]) -> list[str]:
    return [f'its name says "{word}"' if (word := says_other(c.name)) else "" for c in channels]


def _by_values(channels: list[Channel]) -> list[str]:
    """A flat channel among its like is a dead contact, and keeps its place."""
    shapes = ["" if says_emg(c.name) or len(channels) == 1 else _shape(c) for c in channels]
    stems = [re.sub(r"\d+", "", c.name) for c in channels]
    live = {stem for stem, shape in zip(stems, shapes, strict=True) if not shape}
    varying = [k for k, shape in enumerate(shapes) if shape != _CONSTANT]

    def is_dead_contact(k: int) -> bool:
        after = bisect(varying, k)
        beside_live = any(not shapes[j] for j in varying[max(after - 1, 0) : after + 1])
        return shapes[k] == _CONSTANT and (not live or (stems[k] in live and beside_live))

    return ["" if is_dead_contact(k) else shape for k, shape in enumerate(shapes)]


def _shape(channel: Channel) -> str:
    size_uv = microvolts_per(channel.unit)
    if channel.unit.startswith(COUNTS_OF):
        return ""
    values = finite(channel.values[:_LOOKED_AT])
    if len(values) and values.min() == values.max():  # a trigger may come late
        values = finite(channel.values)
    if not len(values) or values.min() == values.max():
        return "" if size_uv else _CONSTANT
    low, high = values.min(), values.max()
    two_levels = bool(np.all((values == low) | (values == high)))
    if size_uv:
        swing_uv = (high - low) * abs(channel.scale) * size_uv
        return "a digital line" * bool(two_levels and swing_uv >= _LOGIC_SWING_UV)
    steps = np.diff(values)
    moves = steps[steps != 0]
    few_turns = np.count_nonzero(np.diff(moves > 0)) < _FEWEST_TURNS * len(values)
    if two_levels and len(moves) < _MOST_EDGES * len(values):
        return "a digital line"
    if np.mean(moves == 1) >= 0.75:
        return "a counter"
    flickers = high - low <= 2 and not np.any(values % 1)  # as a dead contact does
    if np.mean(values == np.median(values)) > _STILL_SHARE and not flickers and not few_turns:
        return _STILL
    return "it is too smooth for EMG" * bool(few_turns)


def _by_rate(channels: list[Channel]) -> list[str]:
    least_hz = min(max((c.rate_hz or 0 for c in channels), default=0), _SLOWEST_EMG_HZ)
    return [
        f"it is sampled at only {c.rate_hz:g} Hz" if c.rate_hz and c.rate_hz < least_hz else ""
        for c in channels
    ]


def _by_company(channels: list[Channel]) -> list[str]:
    """Channels with and without a voltage cannot share a scale, so one side is the EMG."""
    volts = [c for c in channels if _is_voltage(c)]
    bare = [c for c in channels if not _is_voltage(c)]
    named = [c for c in channels if c.role or says_emg(c.name)]
    if volts and bare:
        if named:
            in_volts = any(map(_is_voltage, named))
        else:
            in_volts = not all(map(_is_slow, volts)) or all(map(_is_slow, bare))
        if in_volts:
            return [_NOT_VOLTS * (c in bare) for c in channels]
        if not named:
            return [_SLOW * (c in volts) for c in channels]
        return ["another channel is named EMG" * (c not in named) for c in channels]
    # Drift makes EMG look slow too, so only a channel that is set apart in some way is judged.
    if not named and len({c.unit for c in channels}) < 2:
        return [""] * len(channels)
    slow = [c for c in channels if c not in named and _is_slow(c)]
    lively = {c.unit for c in channels if c not in slow}
    return [
        _SLOW * bool(c in slow and lively and (named or c.unit not in lively)) for c in channels
    ]


def _by_following(channels: list[Channel]) -> list[str]:
    """An envelope is smooth, never negative, and rises with another channel's magnitude."""
    n = min(min((len(c.values) for c in channels), default=0), _LOOKED_AT // 10)
    if len(channels) < 2 or n < 100:
        return [""] * len(channels)
    values = np.nan_to_num(
        np.array([c.values[:n] for c in channels], np.float64), posinf=0, neginf=0
    )
    roughness = np.diff(values).std(axis=1) / np.maximum(values.std(axis=1), 1e-30)
    smooth = (values.min(axis=1) >= 0) & (roughness < _SMOOTHER * roughness.max())
    if not smooth.any():
        return [""] * len(channels)
    magnitudes = _standard(np.abs(values - np.median(values, axis=1)[:, None])[~smooth, 1:])
    fits = [_standard(own) @ magnitudes.T / n for own in (values[:, 1:], np.diff(values))]
    return [_ENVELOPE * bool(one) for one in smooth & (np.max(fits, axis=(0, 2)) > _FOLLOWS)]


def _standard(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return (rows - rows.mean(axis=1)[:, None]) / np.maximum(rows.std(axis=1), 1e-30)[:, None]


def _is_slow(channel: Channel) -> bool:
    values = finite(channel.values[:_LOOKED_AT])
    lag = max(round(0.005 * (channel.rate_hz or 2000)), 1)
    if len(values) <= lag + 1:
        return False
    return bool(np.std(values[lag:] - values[:-lag]) < _SLOW_SHARE * np.std(values))
