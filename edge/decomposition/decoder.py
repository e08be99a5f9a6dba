"""The streaming decoder: samples in, discharges out, however the samples are cut into blocks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.decomposition.choices import DEFAULT_PATHS
from edge.decomposition.model import Model
from edge.errors import InputError
from kernels.beam import layout
from kernels.beam.cpu import CpuFilter
from kernels.beam.filter import Filter
from kernels.beam.setup import Source
from kernels.frontend import FrontEnd

FilterFactory = Callable[[Sequence[Sequence[Source]]], Filter]

_LIMIT = np.float32(1e12)  # σ; squares stay finite in float32


@dataclass(frozen=True, eq=False)
class Discharges:
    """What one block brought, in order of emission. Times count from the first sample pushed."""

    onset_s: NDArray[np.float64]  # the waveform's largest peak
    unit_id: NDArray[np.int64]
    site: NDArray[np.int64]  # which model, if there are several
    emitted_s: NDArray[np.float64]  # how much signal it took to decide

    def __len__(self) -> int:
        return len(self.onset_s)

    @classmethod
    def join(cls, parts: Sequence["Discharges"]) -> "Discharges":
        filled = [part for part in parts if len(part)]
        if len(filled) <= 1:
            return filled[0] if filled else NOTHING
        columns = zip(*(vars(part).values() for part in filled), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


NOTHING = Discharges(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def check_paths(n_path: int) -> int:
    if not 1 <= n_path <= layout.MAX_PATHS:
        raise InputError(f"{n_path} paths is out of range; ask for 1 to {layout.MAX_PATHS}")
    return int(n_path)


class _Site:
    """One electrode: its front end, and the translation of the filter's output."""

    def __init__(self, index: int, model: Model, rate_hz: float, port: layout.Record) -> None:
        self.front_end = FrontEnd(rate_hz)
        self.port, self.fine = port, port.fine
        self.per_sigma = np.float32(1 / model.noise_uv)
        self._index, self.seen = index, 0
        self._ids = np.array([unit.unit_id for unit in model.all_units])
        self._delays_s = np.array([unit.peak_delay_s for unit in model.all_units])
        self._reported = np.array([not unit.background for unit in model.all_units])

    def collect(self) -> Discharges:
        port, count = self.port, int(self.port["count"])
        if count == self.seen:
            return NOTHING
        new = np.arange(self.seen, count) % layout.DISCHARGE_RING
        self.seen = count
        new = new[self._reported[port["unit"][new]]]
        units = port["unit"][new]
        return Discharges(
            port["onset"][new] / layout.FINE_RATE_HZ + self._delays_s[units],
            self._ids[units],
            np.full(len(new), self._index),
            port["committed"][new] / layout.RATE_HZ + self.front_end.delay_s,
        )


class NeedleDecoder:
    """Decodes one intramuscular channel for each model. `n_path` may change between blocks."""

    def __init__(
        self,
        models: Sequence[Model],
        rate_hz: float,
        *,
        n_path: int = DEFAULT_PATHS,
        make_filter: FilterFactory = CpuFilter,
    ) -> None:
        self.rate_hz, self.n_path, self.n_channels = rate_hz, check_paths(n_path), len(models)
        self._filter = make_filter([model.sources() for model in models])
        self.backend = self._filter.name
        self._sites = [
            _Site(index, model, rate_hz, self._filter.ports[index])
            for index, model in enumerate(models)
        ]
        room = len(self._sites[0].fine) - layout.FINE_TICK
        self._scaled = np.zeros(self._sites[0].front_end.most_inputs(room), np.float32)
        self._last = np.zeros(len(models), np.float32)
        self._waiting = 0  # fine samples short of a whole tick
        # Compile now, not on the first block.
        self._sites[0].front_end.push(self._scaled[:0], self._sites[0].fine)
        self._filter.decode(0, n_path)

    def push(self, samples_uv: ArrayLike) -> Discharges:
        """Decode finite samples, of shape (n,) or (n, channels)."""
        block = as_block(samples_uv, self.n_channels)
        if not np.isfinite(block).all():
            raise InputError("the block holds NaN or infinity; bridge or leave out the gap")
        n_path, size = check_paths(self.n_path), len(self._scaled)
        found = []
        for start in range(0, len(block), size):
            self._decode(block[start : start + size], n_path)
            found += [site.collect() for site in self._sites]
        return Discharges.join(found)

    def flush(self) -> Discharges:
        """At the end of a signal, the discharges that were still undecided."""
        tail_s = (layout.LOOKAHEAD + layout.MAX_LAG + 2 * layout.TICK) / layout.RATE_HZ
        return self.push(np.tile(self._last, (math.ceil(tail_s * self.rate_hz), 1)))

    @property
    def unexplained(self) -> NDArray[np.float64]:
        """For each site, the share of the recent power beyond the noise that no unit explains."""
        ports = self._filter.ports
        return np.clip(
            (ports["residual_power"] - 1.0) / np.maximum(ports["signal_power"], 1.0), 0, 1
        )

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """A copy of all that `restore` needs to go on from here, in this release."""
        state = {
            "filter": self._filter.snapshot(),
            "ports": self._filter.ports.view(np.uint8).copy(),
        }
        state |= {f"front_end{k}": site.front_end.snapshot() for k, site in enumerate(self._sites)}
        return {**state, "waiting": np.array(self._waiting)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._filter.restore(state["filter"])
        self._filter.ports.view(np.uint8)[:] = state["ports"]
        self._waiting = int(state["waiting"])
        for k, site in enumerate(self._sites):
            site.front_end.restore(state[f"front_end{k}"])
            site.seen = int(site.port["count"])

    def _decode(self, block: NDArray[np.float32], n_path: int) -> None:
        scaled, filled = self._scaled[: len(block)], self._waiting
        for channel, site in enumerate(self._sites):
            np.multiply(block[:, channel], site.per_sigma, out=scaled)
            np.minimum(np.maximum(scaled, -_LIMIT, out=scaled), _LIMIT, out=scaled)
            filled = self._waiting + site.front_end.push(scaled, site.fine[self._waiting :])
        self._last[:] = block[-1]
        n_ticks, self._waiting = divmod(filled, layout.FINE_TICK)
        if n_ticks:
            self._filter.decode(n_ticks, n_path)
            for site in self._sites:
                site.fine[: self._waiting] = site.fine[filled - self._waiting : filled]


def as_block(samples_uv: ArrayLike, n_channels: int) -> NDArray[np.float32]:
    block = np.asarray(samples_uv, np.float32)
    block = block[:, None] if block.ndim == 1 else block
    if block.ndim != 2 or block.shape[1] != n_channels:
        raise InputError(
            f"the block has shape {block.shape}, and the model has {n_channels} channels; "
            f"give an array of (samples, {n_channels})"
        )
    return block
