"""Writing WFDB records, as the recorder and a fitting do. `edge.lab.formats` reads them."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.recording import COUNTS_OF, Recording
from edge.base.seal import SEAL_HERE, sealed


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
