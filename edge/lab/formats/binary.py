"""Bare arrays: WAV and NumPy."""

import struct
import warnings
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.files import reading
from edge.base.recording import check_size
from edge.lab.formats.channels import Channel, columns_of
from edge.lab.formats.clock import apply_clocks

_UNKNOWN_SIZE = 0xFFFFFFFF


def read_npy(path: Path) -> list[Channel]:
    matrix = np.load(path, mmap_mode="r", allow_pickle=False)
    columns = columns_of(matrix, path, None)
    return apply_clocks(path, columns) if len(columns) > 1 else columns


def read_wav(path: Path) -> list[Channel]:
    from scipy.io import wavfile

    _check_wav_header(path)
    with warnings.catch_warnings():  # Spike Recorder overstates the RIFF size, and adds chunks
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        rate_hz, frames = wavfile.read(path)
    return columns_of(frames, path, float(rate_hz))


def _check_wav_header(path: Path) -> None:
    """That it is whole, and not too large, before anything is loaded."""
    with reading(path) as file:
        order = ">" if file.read(12)[:4] == b"RIFX" else "<"
        n_channels, frame_bytes, stated = 1, 2, None
        while len(head := file.read(8)) == 8:
            name, size = struct.unpack(order + "4sI", head)
            start, left = file.tell(), path.stat().st_size - file.tell()
            if name == b"fmt ":
                n_channels, frame_bytes = struct.unpack(order + "2xH8xH", file.read(14))
            elif name == b"ds64":  # RF64 keeps its sizes here
                stated = struct.unpack("<8xQ", file.read(16))[0]
            elif name == b"data":
                size = stated or (left if size == _UNKNOWN_SIZE else size)
                check_size(path, min(size, left) // max(frame_bytes, 1), n_channels)
                if size > left:
                    raise InputError(f"{path} is truncated; copy it again")
                return
            file.seek(start + size + size % 2)
