"""Which columns are clocks, and what they say of the rate and of lost samples.

A stated rate is believed first, then a column named or measured as time, and an unnamed one last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import microvolts_per
from edge.lab.formats.channels import Channel, finite
from edge.lab.formats.names import (
    is_other_unit,
    is_placeholder,
    says_emg,
    says_other,
    says_time,
    seconds_per,
)
from edge.lab.formats.pauses import place, spread
from edge.lab.formats.stamps import Sampling, measure_sampling, usual_step

Values = NDArray[np.float64]
AGREEMENT = 0.01  # 2000 and 2048 Hz must count as a conflict
SLOWEST_RATE_HZ = 200  # nobody samples EMG more slowly
NETWORK_JITTER_S = 0.02  # a stream's stamps may step by this much and lose nothing
UNEVEN_SAMPLES = 3  # stamps that are often later than this get a warning
_FEWEST_TICKS = 20  # of a clock so coarse that many rows share a time
_GLANCE = 5000  # rows that show whether a column rises at all
_NAMED, _UNNAMED, _COUNTER = range(3)


@dataclass(frozen=True)
class _Clock:
    rows: NDArray[np.bool_]  # those that it covers
    missing: Values  # samples lost before each of them
    rate_hz: float | None
    source: str
    doubts: tuple[str, ...] = ()  # of its rate
    uneven: tuple[str, ...] = ()  # a warning, whichever rate is used
    start_s: float = 0.0


def apply_clocks(
    path: Path, channels: Sequence[Channel], *, even: bool = False, given_hz: float | None = None
) -> list[Channel]:
    """`channels` are columns of one length. With `even`, the format never leaves a row out."""
    kinds = {k: kind for k, c in enumerate(channels) if (kind := _kind(c, k)) is not None}
    result = list(channels)
    if not kinds:
        return result
    best = min(kinds.values())
    leading = [k for k, kind in kinds.items() if kind == best][: None if best == _NAMED else 1]
    owned: dict[int, list[int]] = {k: [] for k in leading}
    for k, channel in enumerate(channels):
        if k in leading:
            why = ("its name or unit", "it rises evenly", "it counts the samples")[best]
            result[k] = channel.taken_for("time", why)
        elif kinds.get(k) == _COUNTER:
            result[k] = channel.taken_for("other", "a counter")
        elif len(channel.values):  # the nearest on its left, since each channel may have its own
            owned[max((j for j in leading if j < k), default=leading[0])].append(k)
    clocks = {
        k: _read(path, channels[k], best, [channels[j] for j in own], given_hz)
        for k, own in owned.items()
        if own
    }
    for k, clock in clocks.items():
        elsewhere_hz = [other.rate_hz for j, other in clocks.items() if j != k]
        samples, doubts = place(
            path, clock.missing * (not even), clock.rate_hz or channels[k].rate_hz, len(owned[k])
        )
        for j in owned[k]:
            rated = _rated(channels[j], clock, elsewhere_hz).doubted(*doubts, *clock.uneven)
            values = spread(rated.values[clock.rows], samples)
            result[j] = replace(rated, values=values, start_s=clock.start_s)
    return result


def apply_stamps(path: Path, channels: Sequence[Channel], stamps_s: Values) -> list[Channel]:
    """For channels that share one stamp for each sample, as those of a network's stream do."""
    clock = _Clock(
        np.ones(len(stamps_s), bool), np.zeros(len(stamps_s)), None, "", (), (), stamps_s[0]
    )
    if stamps_s[-1] > stamps_s[0]:
        sampling = measure_sampling(stamps_s, 1, channels[0].rate_hz, NETWORK_JITTER_S)
        doubt = "the stream is irregular, with no nominal rate, so its time stamps give the rate"
        clock = replace(
            clock,
            missing=sampling.missing,
            rate_hz=_tidy_hz(sampling, 1),
            source="its time stamps",
            doubts=(doubt,),
        )
    samples, doubts = place(path, clock.missing, clock.rate_hz, len(channels))
    rated = (_rated(channel, clock, []).doubted(*doubts) for channel in channels)
    return [replace(c, values=spread(c.values, samples), start_s=clock.start_s) for c in rated]


def _agree(one_hz: float | None, other_hz: float | None) -> bool:
    return bool(one_hz and other_hz and abs(one_hz / other_hz - 1) < AGREEMENT)


def _rated(channel: Channel, clock: _Clock, elsewhere_hz: list[float | None]) -> Channel:
    stated_hz = channel.rate_hz
    if not clock.rate_hz or _agree(stated_hz, clock.rate_hz):
        return channel
    measured = replace(channel, rate_hz=clock.rate_hz, rate_from=clock.source)
    if not stated_hz or any(_agree(stated_hz, hz) for hz in elsewhere_hz):  # another channel's
        return measured.doubted(*clock.doubts)
    winner = measured if stated_hz < SLOWEST_RATE_HZ <= clock.rate_hz else channel
    return winner.doubted(
        f"{channel.rate_from} says {stated_hz:.8g} Hz, but {clock.source} give "
        f"{clock.rate_hz:.8g} Hz; {winner.rate_hz:.8g} Hz is used, unless you give --rate"
    )


def _kind(channel: Channel, position: int) -> int | None:
    name, unit = channel.name, channel.unit
    if channel.role or microvolts_per(unit) or is_other_unit(unit):
        return None
    steps = np.diff(finite(channel.values[:_GLANCE]))
    if not len(steps):
        return None
    rises = np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.02
    counts = np.mean(steps == 1) > 0.9 and not seconds_per(unit)
    if counts and not says_emg(name):
        return _COUNTER
    if seconds_per(unit) or says_time(name):
        rises = rises or (steps.min() >= 0 and np.sum(np.diff(channel.values) > 0) >= _FEWEST_TICKS)
        return _NAMED if rises and not says_other(name.lower().replace("timestamp", "")) else None
    if position > 1 or says_emg(name) or says_other(name) or not rises:
        return None
    return _UNNAMED if _is_even(np.diff(finite(channel.values))) else None


def _is_even(steps: Values) -> bool:
    """Every stretch rises alike, apart from pauses. A trapezoid does not, nor a count of frames."""
    moves = steps[steps > 0]
    if np.any(steps < 0) or np.all(moves == 1):
        return False
    usual = np.minimum(steps, 2 * np.median(moves))
    means = [part.mean() for part in np.array_split(usual, min(8, len(usual)))]
    return bool(min(means) > 0.5 * max(means))


def _read(
    path: Path, column: Channel, kind: int, owned: list[Channel], given_hz: float | None
) -> _Clock:
    known = np.isfinite(column.values)
    times = _unwrapped(path, column, kind == _COUNTER)
    rows = known.copy()
    if not known.all():  # a row with a value and no time is still a sample
        rows |= np.any([np.isfinite(channel.values) for channel in owned], axis=0)
        times = _filled(times, known[rows])
    if kind == _COUNTER:
        steps = np.diff(times, prepend=times[0] - 1)
        return _Clock(rows, np.round(steps - 1).clip(0), None, column.name)
    stated_hz = next((channel.rate_hz for channel in owned if channel.rate_hz), None)
    size_s, source = seconds_per(column.unit), f'the times in "{column.name}"'
    if size_s is None:
        size_s, guess = _guess_unit(usual_step(times), stated_hz or given_hz)
        source += f", taken for {guess}"
    sampling = measure_sampling(times, 1 / size_s, given_hz or stated_hz)
    doubts, uneven = [], []
    if kind == _UNNAMED and not is_placeholder(column.name):
        doubts.append(
            f"the rate comes from {source}, as they rise evenly; give --rate if that is wrong"
        )
    if sampling.jitter > UNEVEN_SAMPLES * sampling.period:
        uneven.append(
            f"{source} are uneven by {1000 * sampling.jitter * size_s:.2g} ms; the rows are taken as "
            "evenly spaced, so a shorter loss cannot be seen"
        )
    rate_hz, start_s = _tidy_hz(sampling, size_s), float(times[0]) * size_s
    return _Clock(rows, sampling.missing, rate_hz, source, tuple(doubts), tuple(uneven), start_s)


def _tidy_hz(sampling: Sampling, size_s: float) -> float:
    """The roundest rate that the stamps allow."""
    rate_hz = 1 / (sampling.period * size_s)
    tidy = (round(rate_hz / grain) * grain for grain in (1, 0.5, 0.1))
    doubt_hz = rate_hz * (sampling.doubt + 1e-9)
    return float(next((hz for hz in tidy if hz and abs(hz - rate_hz) <= doubt_hz), rate_hz))


def _guess_unit(step: float, stated_hz: float | None) -> tuple[float, str]:
    """The unit that agrees with a stated rate, or else the one that gives a rate fit for EMG."""
    units = ((1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (60.0, "minutes"))
    agreeing = [unit for unit in units if _agree(1 / (step * unit[0]), stated_hz)]
    fit = [unit for unit in units if 1 / (step * unit[0]) >= SLOWEST_RATE_HZ]
    return (*agreeing, *fit, units[0])[0]


def _unwrapped(path: Path, column: Channel, counter: bool) -> Values:
    """A counter wraps wherever it likes, and a clock at a power of two."""
    values = finite(column.values)
    steps = np.diff(values)
    if not (back := steps < 0).any():
        return values
    period = np.ptp(values) + 1 if counter else 2 ** np.ceil(np.log2(max(values.max(), 0) + 1))
    wraps = np.all(values % 1 == 0) and np.all(steps[back] + period <= 2 * np.quantile(steps, 0.9))
    if not (counter or wraps):
        raise InputError(
            f"{path}: {column.name} runs backward after {values[back.argmax()]:g}; "
            "sort the rows, or export one block at a time"
        )
    return np.asarray(values + period * np.cumsum([0, *back]))


def _is_long(steps: Values) -> NDArray[np.bool_]:
    return np.asarray(steps > 1.5 * max(np.quantile(steps, 0.9), steps[steps > 0].min()))


def _filled(times: Values, known: NDArray[np.bool_]) -> Values:
    at, rows = np.flatnonzero(known), np.arange(len(known))
    slopes = np.diff(times) / np.diff(at)
    step = slopes[~_is_long(slopes)].mean()
    return np.asarray(np.interp(rows, at, times) + step * (rows - np.clip(rows, at[0], at[-1])))
