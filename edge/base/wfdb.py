"""Writing WFDB records, as `record` and a fitting do. `edge.lab.formats` reads them."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.seal import SEAL_HERE, sealed
from edge.base.wfdb_header import header_text


def to_counts(samples_uv: NDArray[np.float32], uv_per_count: float) -> NDArray[np.int16]:
    """Format 16 values. The most negative one means "missing", so clipping stops short of it."""
    counts = np.clip(np.rint(samples_uv / np.float32(uv_per_count)), -32767, 32767)
    return np.nan_to_num(counts, nan=-32768).astype("<i2")


def check_record_name(path: Path) -> None:
    if path.suffix != ".hea" or not re.fullmatch(r"[\w.-]+", path.stem, re.ASCII):
        raise InputError(
            f"{path.name} cannot name a WFDB record; use letters, digits, - and _, then .hea"
        )


def write_wfdb(
    path: Path, recording: Recording, uv_per_count: float, *, simulated: bool = False
) -> None:
    check_record_name(path)
    text = header_text(
        path.stem,
        recording.rate_hz,
        uv_per_count,
        recording.channel_names,
        len(recording.samples),
        recording.counts_of,
    )
    text += f"# simulated by {SEAL_HERE}\n" * simulated
    with writing(path) as header, writing(path.with_suffix(".dat")) as data:
        data.write(counts := to_counts(recording.samples, uv_per_count).tobytes())
        header.write(sealed(text.encode(), counts))
