"""WFDB records: a text header beside a binary file.

The `wfdb` package is heavy for a board, and guesses a gain or a rate where a header has none.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.files import read_text, reading
from edge.base.recording import check_size
from edge.lab.formats.channels import Channel

_BITS = {16: 16, 61: 16, 212: 12, 24: 24, 32: 32}
_STORAGE = re.compile(r"(\d+)(?:x([1-9]\d*))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class _Signal:
    file: str
    storage: int
    offset: int
    baseline: int
    unit: str
    scale: float
    name: str
    per_frame: int  # samples
    skew: int  # frames by which it is stored late


def _fields(path: Path) -> list[list[str]]:
    lines = [line.split() for line in read_text(path).split("\n")]
    return [fields for fields in lines if fields and not fields[0].startswith("#")]


def signal_files(path: Path) -> list[Path]:
    """Those that a header names."""
    return [path.parent / name for name in dict.fromkeys(row[0] for row in _fields(path)[1:])]


def read_wfdb(path: Path) -> list[Channel]:
    lines = _fields(path)
    try:
        record = lines[0]
        n_signals = int(record[1])
        if "/" in record[0]:
            raise InputError(f"{path} has several segments; name the header of one segment")
        stated_hz = float(record[2].split("/")[0]) if len(record) > 2 else None
        n_samples = int(record[3]) if len(record) > 3 else 0
        if n_signals < 1 or n_samples < 0:
            raise ValueError("a count is negative or zero")
        signals = [_parse_signal(path, lines[1 + k], k) for k in range(n_signals)]
    except (ValueError, IndexError) as error:
        detail = "a line or a field is missing" if isinstance(error, IndexError) else error
        raise InputError(
            f"{path} is not a whole WFDB header ({detail}); copy or export it again"
        ) from None
    channels = {}
    for file in dict.fromkeys(signal.file for signal in signals):
        indices = [k for k, signal in enumerate(signals) if signal.file == file]
        counts = _read_counts(path.parent / file, [signals[k] for k in indices], n_samples)
        column = 0
        for k in indices:
            own = counts[:, column : column + signals[k].per_frame]
            column += signals[k].per_frame
            channels[k] = _channel(signals[k], own, n_samples or len(counts), stated_hz)
    return [channels[k] for k in range(n_signals)]


def _channel(signal: _Signal, frames: NDArray[Any], n: int, frame_hz: float | None) -> Channel:
    """Whole counts stay a view of the file's, so that a long record is not in memory twice."""
    stored, lost = (
        frames[signal.skew : signal.skew + n].reshape(-1),
        -(1 << _BITS[signal.storage] - 1),
    )
    values = stored
    if signal.baseline or len(stored) < n * signal.per_frame or stored.min(initial=0) == lost:
        values = np.full(n * signal.per_frame, np.nan, np.float32)
        values[: len(stored)] = stored.astype(np.float32) - np.float32(signal.baseline)
        values[: len(stored)][stored == lost] = np.nan
    rate_hz = frame_hz and frame_hz * signal.per_frame
    return Channel(signal.name, values, rate_hz, signal.unit, signal.scale)


def _parse_signal(path: Path, fields: list[str], index: int) -> _Signal:
    storage = _STORAGE.fullmatch(fields[1])
    if not storage or int(storage[1]) not in _BITS:
        raise InputError(
            f"{path} uses the storage format {fields[1]}, which is not supported; "
            "convert it to format 16"
        )
    scale = _GAIN.fullmatch(fields[2] if len(fields) > 2 else "0")
    if not scale or not math.isfinite(gain := float(scale[1])):
        raise ValueError(f"{fields[2]} is not a gain")
    baseline = int(scale[2] or (fields[4] if len(fields) > 4 else 0))
    name = " ".join(fields[8:]) or f"signal {index}"
    unit, size = (scale[3] or "mV", 1 / gain) if gain else ("", 1.0)  # no gain: not calibrated
    per_frame, skew, offset = (int(number or 0) for number in storage.groups()[1:])
    return _Signal(
        fields[0], int(storage[1]), offset, baseline, unit, size, name, per_frame or 1, skew
    )


def _read_counts(path: Path, signals: list[_Signal], n_samples: int) -> NDArray[Any]:
    """Stored frames, with those that a skew adds. Without a count, the file's size gives it."""
    signal, width = signals[0], sum(signal.per_frame for signal in signals)
    frame_bits = _BITS[signal.storage] * width
    with reading(path) as file:
        size = max(path.stat().st_size - signal.offset, 0)
        present = size * 8 // frame_bits
        ragged = not n_samples and signal.storage != 212 and size * 8 % frame_bits
        if present < max(n_samples, 1) or ragged:
            expected = f" of {n_samples}" if n_samples else ""
            raise InputError(
                f"{path} is truncated after {present}{expected} samples; copy it again"
            )
        n_samples = min(n_samples + max(s.skew for s in signals), present) if n_samples else present
        check_size(path, n_samples * width // len(signals), len(signals))
        file.seek(signal.offset)
        data = file.read(-(-n_samples * frame_bits // 8))
    return _unpack(data, signal.storage)[: n_samples * width].reshape(n_samples, width)


def _unpack(data: bytes, storage: int) -> NDArray[Any]:
    if storage in (16, 61, 32):
        return np.frombuffer(data, {16: "<i2", 61: ">i2", 32: "<i4"}[storage])
    b0, b1, b2 = (
        np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3).T.astype(np.int32)
    )
    if storage == 24:
        return np.asarray((b0 | b1 << 8 | b2 << 16) << 8 >> 8)
    pairs = np.stack([b0 | (b1 & 15) << 8, b2 | (b1 >> 4) << 8], axis=1)
    return np.asarray(pairs.ravel() << 20 >> 20)
