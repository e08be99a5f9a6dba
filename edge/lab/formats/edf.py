"""EDF and BDF. The header is checked and mended here, and edfio reads the records."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.extras import require_lab
from edge.base.files import reading
from edge.base.recording import check_size
from edge.lab.formats.channels import Channel

SHORTEST_PADDING_S = 0.01  # a quiet signal may stay at 0 for less
_BLOCK = 256  # bytes of header for the file, and for each signal
_N_RECORDS, _DURATION, _N_SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
# Where fields start in the signals' header, in bytes for each signal.
_RANGES, _FILTERS, _SAMPLES = 104, 136, 216
_MU = (b"\x83\xca", b"\xe6")  # in Shift JIS, and under DOS


def read_edf(path: Path) -> list[Channel]:
    require_lab("edfio", "reading EDF and BDF")
    import edfio

    data, n_extra = _mended(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read = edfio.read_bdf if data[0] == 0xFF else edfio.read_edf
        edf = read(data, header_encoding="latin-1")
    if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
        raise InputError(f"{path} has pauses between its records; export one continuous stretch")
    doubts = [f"{n_extra:,} bytes follow the records that the header counts, and are left out"]
    doubts, channels = doubts * bool(n_extra), [_channel(signal) for signal in edf.signals]
    padding_s = min(map(_zeros_at_the_end_s, edf.signals, channels), default=0)
    if SHORTEST_PADDING_S <= padding_s < edf.data_record_duration:
        doubts.append(f"the last {padding_s:.3g} s are zeros that fill a record, and are left out")
        kept = (len(c.values) - round(padding_s * (c.rate_hz or 0)) for c in channels)
        channels = [replace(c, values=c.values[:n]) for c, n in zip(channels, kept, strict=True)]
    return [channel.doubted(*doubts) for channel in channels]


def _zeros_at_the_end_s(signal: Any, channel: Channel) -> float:
    """Writers fill with a stored 0, or with the count that is nearest to 0 in the signal's unit."""
    counts, values = signal.digital, channel.values
    if not len(others := np.flatnonzero(counts != counts[-1])):
        return np.inf  # a flat signal says nothing
    count_size = abs(
        (values[others[-1]] - values[-1]) / (int(counts[others[-1]]) - int(counts[-1]))
    )
    is_zero = counts[-1] == 0 or abs(values[-1]) <= count_size
    return float((len(counts) - 1 - others[-1]) / signal.sampling_frequency) if is_zero else 0.0


def _mended(path: Path) -> tuple[bytes, int]:
    """The header, with points for decimal commas, and its records. Also how many bytes follow."""
    with reading(path) as file:
        head = bytearray(file.read(_BLOCK))
        n = int(head[_N_SIGNALS].strip(b"\0"))
        head += file.read(_BLOCK * max(n, 0))
        for field in (_DURATION, slice(_BLOCK + _RANGES * n, _BLOCK + _FILTERS * n)):
            head[field] = head[field].replace(b",", b".").replace(b"\0", b" ")
        at = _BLOCK + _SAMPLES * n
        per_record = sum(int(head[at + 8 * k : at + 8 * k + 8].strip(b"\0")) for k in range(n))
        record_bytes = per_record * (3 if head[0] == 0xFF else 2)
        left = path.stat().st_size - len(head)
        n_records = int(head[_N_RECORDS].strip(b"\0"))
        if n_records <= 0:  # the recorder was never stopped
            n_records = left // record_bytes
            head[_N_RECORDS] = b"%-8d" % n_records
        if left < max(n_records, 1) * record_bytes:
            raise InputError(f"{path} is truncated; copy it again")
        check_size(path, n_records * per_record, 1)
        return bytes(head) + file.read(n_records * record_bytes), left - n_records * record_bytes


def _channel(signal: Any) -> Channel:
    name, rate_hz = _text(signal.label), signal.sampling_frequency
    try:
        (low, high), (least, most) = signal.physical_range, signal.digital_range
        gain = (high - low) / (most - least)
    except (ValueError, ZeroDivisionError):
        gain = 0.0
    if gain and np.isfinite(gain):
        values = ((signal.digital - float(least)) * gain + low).astype(np.float32)
        channel = Channel(name, values, rate_hz, _text(signal.physical_dimension))
    else:
        doubt = f"{name} has no usable range in the header, so its values are counts"
        channel = Channel(name, signal.digital, rate_hz).doubted(doubt)
    return channel.taken_for("other", "BDF's status line") if name == "Status" else channel


def _text(field: str) -> str:
    """The standard asks for ASCII, and programs write what they like."""
    data = field.encode("latin-1").strip(b"\0 ")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return "µV" if data in [mu + b"V" for mu in _MU] else data.decode("latin-1")
