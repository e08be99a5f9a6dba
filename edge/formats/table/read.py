"""From a table's columns to channels: which columns are clocks, and what they say."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError
from edge.formats.channels import Channel
from edge.formats.files import read_text
from edge.formats.recording import check_size, microvolts_per
from edge.formats.table.cells import read_numbers, sniff
from edge.formats.table.header import Column, describe, seconds_per

Values = NDArray[np.float64]
# The rows that a clock covers, their sample numbers, and the rate.
Clock = tuple[NDArray[np.bool_], NDArray[np.int64], float | None]


def read_signal_table(path: Path, decimal: str | None) -> list[Channel]:
    lines = read_text(path).split("\n")
    dialect = sniff(path, lines, decimal)
    columns = describe(lines, dialect)
    timed = any(seconds_per(column.unit) for column in columns)
    table = read_numbers(path, lines, dialect, timed=timed).T
    clocks = {
        k: _clock(path, v, columns[k]) for k, v in enumerate(table) if _is_clock(v, columns[k])
    }
    clocks_with_rate = {k: clock for k, clock in clocks.items() if clock[2]} or clocks
    channels = []
    for k, (column, values) in enumerate(zip(columns, table, strict=True)):
        if k in clocks:
            continue
        rate_hz = column.rate_hz
        if clocks:  # the nearest on its left, since each channel may have its own
            own = max((j for j in clocks_with_rate if j < k), default=min(clocks_with_rate))
            rows, samples, measured_hz = clocks[own]
            spread = np.full(samples[-1] + 1, np.nan)
            spread[samples] = values[rows]
            agrees = rate_hz and (not measured_hz or abs(rate_hz / measured_hz - 1) < 0.02)
            values, rate_hz = spread, rate_hz if agrees else measured_hz
        present = np.flatnonzero(~np.isnan(values))  # a slower channel ends early
        channels.append(
            Channel(column.name, values[: present.max(initial=-1) + 1], rate_hz, column.unit)
        )
    return channels


def _is_clock(values: Values, column: Column) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    if microvolts_per(column.unit) or len(steps) == 0:
        return False
    return bool(np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.02)


def _clock(path: Path, values: Values, column: Column) -> Clock:
    rows = np.isfinite(values)
    times = values[rows] - values[rows][0]
    steps = np.diff(times)
    if np.any(steps < 0):
        raise InputError(
            f"{path}: {column.name} runs backward after {values[rows][np.argmax(steps < 0)]:g}; "
            "sort the rows, or export one block at a time"
        )
    samples, finest = np.arange(len(times)), steps[steps > 0].min()
    long = steps > 1.5 * max(np.quantile(steps, 0.9), finest)
    only_rounded = long.sum() >= 3 and np.ptp(times - samples * steps.mean()) <= 1.01 * finest
    if long.any() and not only_rounded:
        counts = np.where(long, np.round(steps / steps[~long].mean()), 1)
        check_size(path, int(counts.sum()), 1)
        samples = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    step, size_s = times[-1] / samples[-1], seconds_per(column.unit)
    if size_s is None and abs(step - 1) < 1e-9:  # a counter of samples
        return rows, samples, None
    # Without a unit, only one of seconds and milliseconds gives a rate at which EMG is sampled.
    size_s = size_s or (1.0 if 1 / step >= 200 else 1e-3)
    rate_hz = 1 / (step * size_s)
    doubt_hz = rate_hz * (np.ptp(times - samples * step) / times[-1] + 1e-9)
    tidy = (round(rate_hz / grain) * grain for grain in (1, 0.5, 0.1))
    return rows, samples, float(next((hz for hz in tidy if abs(hz - rate_hz) <= doubt_hz), rate_hz))
