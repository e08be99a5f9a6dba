"""What every streaming decoder offers: samples in, discharges out, however the samples are cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.base.errors import InputError
from kernels.beam.layout import MAX_PATHS


@dataclass(frozen=True, eq=False)
class Discharges:
    """What one block brought, in order of emission. Times count from the first sample pushed."""

    onset_s: NDArray[np.float64]  # the waveform's largest peak
    unit_id: NDArray[np.int64]
    site: NDArray[np.int64]  # which model, if there are several
    emitted_s: NDArray[np.float64]  # how much signal it took to decide

    def __len__(self) -> int:
        return len(self.onset_s)

    def only(self, rows: NDArray[Any]) -> "Discharges":
        return Discharges(*(column[rows] for column in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence["Discharges"]) -> "Discharges":
        filled = [part for part in parts if len(part)]
        if len(filled) <= 1:
            return filled[0] if filled else NOTHING
        columns = zip(*(vars(part).values() for part in filled), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


NOTHING = Discharges(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def check_paths(n_path: int) -> int:
    if not 1 <= n_path <= MAX_PATHS:
        raise InputError(f"{n_path} paths is out of range; ask for 1 to {MAX_PATHS}")
    return int(n_path)


class Decoder(Protocol):
    rate_hz: float
    n_channels: int
    backend: str
    n_path: int  # the computing budget, which may change between any two blocks
    power: NDArray[np.float64]  # each site's, in the last block, where the calibration's is 1

    def push(self, samples_uv: ArrayLike) -> Discharges:
        """Decode finite samples, of shape (n,) or (n, channels)."""

    def flush(self) -> Discharges:
        """At the end of a signal, the discharges that were still undecided."""

    @property
    def unexplained(self) -> NDArray[np.float64]:
        """For each site, the share of the recent power beyond the noise that no unit explains."""

    @property
    def left_out(self) -> Mapping[tuple[int, int], str]:
        """Why each (site, channel of that site) is not in use."""

    def affordable(self, n_path: int) -> int:
        """The budget to set for the next short block, so that `push` waits for nothing."""

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """A copy of all that `restore` needs to go on from here, in this release."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None: ...


class Metered(Decoder, Protocol):
    """A decoder that finds no discharges, and measures amplitudes instead."""

    levels_uv: list[NDArray[np.float64]]  # each site's, in the last block


class Revisable(Decoder, Protocol):
    """A decoder whose models can be exchanged between two blocks."""

    @property
    def settled(self) -> bool:
        """Whether the last exchange is over, so that a snapshot is whole and another may begin."""

    def prepare(self, models: Sequence[Any]) -> Any:
        """All the slow work, which any thread may do. It compiles nothing."""

    def take_over(self, prepared: Any) -> None: ...


class NullDecoder:
    """A `Decoder` with no sites, for a service that has no model yet. It finds nothing."""

    backend, n_path = "cpu", 0

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self.rate_hz, self.n_channels = rate_hz, n_channels
        self.power = self.unexplained = np.zeros(0)
        self.left_out: dict[tuple[int, int], str] = {}

    def push(self, samples_uv: ArrayLike) -> Discharges:
        return NOTHING

    def flush(self) -> Discharges:
        return NOTHING

    def affordable(self, n_path: int) -> int:
        return 0

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        pass


def name_left_out(left_out: Mapping[tuple[int, int], str]) -> list[str]:
    return [f"site {site}, contact {contact}: {why}" for (site, contact), why in left_out.items()]


def as_block(
    samples_uv: ArrayLike, n_channels: int, *, check_values: bool = True
) -> NDArray[np.float32]:
    block = np.ascontiguousarray(samples_uv, np.float32)
    block = block[:, None] if block.ndim == 1 else block
    if block.ndim != 2 or block.shape[1] != n_channels:
        raise InputError(
            f"the block has shape {block.shape}, and the model has {n_channels} channels; "
            f"give an array of (samples, {n_channels})"
        )
    if check_values and not np.isfinite(block).all():
        raise InputError("the block holds NaN or infinity; bridge or leave out the gap")
    return block
