"""Formats that a library reads: EDF and BDF, WAV, NumPy and Spike2."""

import re
import struct
import warnings
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.extras import require_lab
from edge.formats.channels import Channel, columns_of
from edge.formats.files import reading
from edge.formats.recording import check_size


def read_npy(path: Path) -> list[Channel]:
    return columns_of(np.load(path, mmap_mode="r", allow_pickle=False), path, None)


def read_wav(path: Path) -> list[Channel]:
    from scipy.io import wavfile

    check_size(path, path.stat().st_size // 8, 1)
    _check_wav_is_whole(path)
    with warnings.catch_warnings():  # Spike Recorder overstates the RIFF size, and adds chunks
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        rate_hz, frames = wavfile.read(path)
    return columns_of(frames, path, float(rate_hz))


def _check_wav_is_whole(path: Path) -> None:
    with reading(path) as file:
        if file.read(12)[:4] != b"RIFF":
            return
        while len(head := file.read(8)) == 8:
            name, size = struct.unpack("<4sI", head)
            if name == b"data" and size != 0xFFFFFFFF and file.tell() + size > path.stat().st_size:
                raise InputError(f"{path} is truncated; copy it again")
            file.seek(size + size % 2, 1)


def read_edf(path: Path) -> list[Channel]:
    require_lab("edfio", "reading EDF and BDF")
    import edfio

    with reading(path) as file:
        is_bdf = file.read(1) == b"\xff"
    check_size(path, path.stat().st_size // 3, 1)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    if any(re.search(r"[Ii]ncomplete|indicates \d", str(warning.message)) for warning in heard):
        raise InputError(f"{path} is truncated; copy it again")
    if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
        raise InputError(f"{path} has pauses between its records; export one continuous stretch")
    return [
        Channel(
            s.label,
            s.data,
            s.sampling_frequency,
            s.physical_dimension.replace("Â", ""),
            auxiliary=s.label == "Status",
        )
        for s in edf.signals
    ]


def read_smr(path: Path) -> list[Channel]:
    """Pauses between segments become gaps."""
    require_lab("neo", "reading Spike2")
    from neo.rawio import Spike2RawIO

    check_size(path, path.stat().st_size // 4, 1)
    reader = Spike2RawIO(str(path), try_signal_grouping=False)
    reader.parse_header()
    channels = []
    for stream, about in enumerate(reader.header["signal_channels"]):
        rate_hz, segments = float(about["sampling_rate"]), range(reader.segment_count(0))
        starts_s = [reader.get_signal_t_start(0, k, stream) for k in segments]
        firsts = [round((start_s - starts_s[0]) * rate_hz) for start_s in starts_s]
        parts = [reader.get_analogsignal_chunk(0, k, stream_index=stream)[:, 0] for k in segments]
        n = max(first + len(part) for first, part in zip(firsts, parts, strict=True))
        check_size(path, n, 1)
        values = np.full(n, np.nan, np.float32)
        for first, part in zip(firsts, parts, strict=True):
            values[first : first + len(part)] = part * about["gain"] + about["offset"]
        channels.append(Channel(str(about["name"]), values, rate_hz, str(about["units"])))
    return channels
