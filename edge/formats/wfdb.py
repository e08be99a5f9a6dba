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

from edge.errors import InputError
from edge.formats.channels import Channel
from edge.formats.files import read_text, reading, writing
from edge.formats.recording import COUNTS_OF, Recording, check_size

_BITS = {16: 16, 61: 16, 212: 12, 24: 24, 32: 32}
_STORAGE = re.compile(r"(\d+)(?:x1)?(?::0)?(?:\+(\d+))?")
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


def read_wfdb(path: Path) -> list[Channel]:
    lines = [line.split() for line in read_text(path).split("\n")]
    lines = [fields for fields in lines if fields and not fields[0].startswith("#")]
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
        first = signals[indices[0]]
        counts = _read_counts(path.parent / file, first, len(indices), n_samples)
        for stored, k in zip(counts.T, indices, strict=True):
            values = stored.astype(np.float32) - np.float32(signals[k].baseline)
            values[stored == -(1 << _BITS[first.storage] - 1)] = np.nan
            channels[k] = Channel(
                signals[k].name, values, stated_hz, signals[k].unit, signals[k].scale
            )
    return [channels[k] for k in range(n_signals)]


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
    return _Signal(fields[0], int(storage[1]), int(storage[2] or 0), baseline, unit, size, name)


def _read_counts(path: Path, signal: _Signal, width: int, n_samples: int) -> NDArray[Any]:
    """Stored values (n, width). Without a sample count, the file's size gives it."""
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
        n_samples = n_samples or present
        check_size(path, n_samples, width)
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


def header_text(
    name: str,
    rate_hz: float,
    uv_per_count: float,
    channels: tuple[str, ...],
    n_samples: int | None,
    counts_of: str = "",
) -> str:
    """A format 16 header. Without `n_samples`, it stays true while the signal file grows."""
    rate, gain = (np.format_float_positional(x, trim="-") for x in (rate_hz, 1 / uv_per_count))
    lines = [f"{name} {len(channels)} {rate}" + (f" {n_samples}" if n_samples else "")]
    unit = COUNTS_OF + counts_of if counts_of else "uV"
    lines += [f"{name}.dat 16 {gain}/{unit} 16 0 0 0 0 {channel}" for channel in channels]
    return "\n".join(lines) + "\n"


def to_counts(samples_uv: NDArray[np.float32], uv_per_count: float) -> NDArray[np.int16]:
    """Format 16 values. The most negative one means "missing", so clipping stops short of it."""
    counts = np.clip(np.rint(samples_uv / np.float32(uv_per_count)), -32767, 32767)
    return np.nan_to_num(counts, nan=-32768).astype("<i2")


def check_record_name(path: Path) -> None:
    if path.suffix != ".hea" or not re.fullmatch(r"[\w.-]+", path.stem, re.ASCII):
        raise InputError(
            f"{path.name} cannot name a WFDB record; use letters, digits, - and _, then .hea"
        )


def write_wfdb(path: Path, recording: Recording, uv_per_count: float) -> None:
    check_record_name(path)
    text = header_text(
        path.stem,
        recording.rate_hz,
        uv_per_count,
        recording.channel_names,
        len(recording.samples),
        recording.counts_of,
    )
    with writing(path) as header, writing(path.with_suffix(".dat")) as data:
        data.write(to_counts(recording.samples, uv_per_count).tobytes())
        header.write(text.encode())
