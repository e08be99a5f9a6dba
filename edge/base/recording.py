"""A recording in memory, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError

MAX_NEEDLES = 16  # a recording with more channels is a surface grid, unless it is said not to be
MAX_CHANNELS = 1024
MAX_VALUES = 500_000_000  # 14 hours of one channel at 10 kHz, or an hour of 64 at 2048 Hz


_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLED = {"volt": "v", "millivolt": "mv", "microvolt": "uv", "nanovolt": "nv"}


def scaling_factor(text: str) -> float | None:
    """What an LSL channel's values are multiplied by to give its unit. None if it is no number."""
    try:
        factor = float(text.replace(",", ".")) if text.strip() else 1.0
    except ValueError:
        return None
    return factor if 0 < abs(factor) < float("inf") else None


def microvolts_per(unit: str, *, powers: bool = False) -> float | None:
    """The size of a voltage unit, or None for any other. With `powers`, "-6" is µV, as in LSL."""
    if powers and unit in ("0", "-3", "-6", "-9"):
        return float(10 ** (6 + int(unit)))
    name = (
        unit.replace(" ", "")
        .lower()
        .replace("\u00b5", "u")
        .replace("\u03bc", "u")
        .removesuffix("s")
    )
    return _MICROVOLTS.get(_SPELLED.get(name, name))


@dataclass(frozen=True)
class Column:
    """What one of a file's columns was taken for: "EMG", "time", "block" or "other"."""

    name: str
    unit: str
    rate_hz: float | None
    taken_for: str
    why: str
    used: bool
    index: int | None  # for --channel


@dataclass(frozen=True, eq=False)
class Recording:
    """`samples` is (n, channels): in µV if `physical`, and NaN where the file has no value."""

    samples: NDArray[np.float32]
    rate_hz: float
    channel_names: tuple[str, ...]
    name: str = "the recording"
    physical: bool = True
    others: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # such as force, by name
    intramuscular: bool = False  # however many channels it has
    counts_of: str = ""  # if it is not physical: the amplifier whose counts these are, if known
    force_name: str = ""  # the measured force among `others`
    rate_from: str = ""
    columns: tuple[Column, ...] = ()
    warnings: tuple[str, ...] = ()  # what was doubtful in the file

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def is_grid(self) -> bool:
        return len(self.channel_names) > MAX_NEEDLES and not self.intramuscular

    @property
    def signal(self) -> NDArray[np.float32]:
        """The only channel."""
        if len(self.channel_names) != 1:
            raise InputError(
                f"{self.name} has {len(self.channel_names)} channels "
                f"({list_channels(self.channel_names)}); pick one with --channel"
            )
        return self.samples[:, 0]

    def between(self, start_s: float = 0.0, stop_s: float | None = None) -> "Recording":
        if not 0 <= start_s < self.duration_s:
            raise InputError(
                f"--start {start_s:g} is outside {self.name}; "
                f"give a time from 0 to {self.duration_s:g} s"
            )
        if stop_s is not None and not stop_s > start_s:
            raise InputError(f"--stop {stop_s:g} is not after --start {start_s:g}; raise --stop")
        stop = None if stop_s is None else round(min(stop_s, self.duration_s) * self.rate_hz)
        part = slice(round(start_s * self.rate_hz), stop)
        others = {name: values[part] for name, values in self.others.items()}
        return replace(self, samples=self.samples[part], others=others)


def list_channels(names: tuple[str, ...]) -> str:
    shown = ", ".join(f"{index}: {name}" for index, name in enumerate(names[:6]))
    return shown + (", ..." if len(names) > 6 else "")


def check_size(path: Path | str, n_samples: int, n_channels: int) -> None:
    if n_channels > MAX_CHANNELS:
        raise InputError(
            f"{path} has {n_channels} channels, over the limit of {MAX_CHANNELS}; export fewer"
        )
    if n_samples * n_channels > MAX_VALUES:
        raise InputError(
            f"{path} holds {n_samples * n_channels:,} values, over the limit of {MAX_VALUES:,}; "
            "split it into shorter files"
        )
