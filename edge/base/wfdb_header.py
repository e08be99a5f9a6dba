"""The header of a WFDB record, which is all of that format that the flight recorder needs."""

import numpy as np

COUNTS_OF = "counts_"  # and an amplifier's type, as a unit in a file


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
