"""The streaming decoder of intramuscular electrodes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.electrodes.common.choices import DEFAULT_PATHS
from edge.electrodes.common.decoder import NOTHING, Discharges, as_block, check_paths
from edge.electrodes.needle.methods import DefaultMethod, FilterFactory, Method, Plan
from edge.electrodes.needle.model import NeedleModel
from kernels.beam import layout
from kernels.frontend import LOW_PASS_HZ, FrontEnd

_LIMIT = np.float32(1e12)  # σ; squares stay finite in float32


def _as_heard_at(rate_hz: float, model: NeedleModel) -> NeedleModel:
    """A slow recording lacks the top of the band, so its templates must lack it too."""
    if rate_hz >= min(model.rate_hz, LOW_PASS_HZ / 0.45):
        return model
    lags = np.arange(-10, 11)
    taps = np.sinc(0.9 * rate_hz / layout.FINE_RATE_HZ * lags) * np.hanning(len(lags))
    taps = (taps / taps.sum()).astype(np.float32)
    units = (
        replace(u, template_uv=np.convolve(u.template_uv, taps)[10:-10]) for u in model.all_units
    )
    return replace(model, all_units=tuple(units))


class _Site:
    """One electrode: its front end, and the translation of the filter's output."""

    def __init__(self, index: int, plan: Plan, front_end: FrontEnd, port: layout.Record) -> None:
        self.front_end = front_end
        self.port, self.fine = port, port.fine
        self.per_sigma = np.float32(1 / plan.noise_uv)
        self._index, self.seen = index, 0
        self._ids = np.array([unit.unit_id for unit in plan.units])
        self._delays_s = np.array(plan.peak_delays_s)
        self._reported = np.zeros(len(plan.sources), bool)
        self._reported[: len(plan.units)] = [not unit.background for unit in plan.units]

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
    """A `Decoder` with one channel for each model."""

    def __init__(
        self,
        models: Sequence[NeedleModel],
        rate_hz: float,
        *,
        n_path: int = DEFAULT_PATHS,
        method: Method | None = None,
        make_filter: FilterFactory | None = None,
    ) -> None:
        self.rate_hz, self.n_path, self.n_channels = rate_hz, check_paths(n_path), len(models)
        method = method or DefaultMethod()
        plans, self._lag_s = (
            [method.plan(_as_heard_at(rate_hz, model)) for model in models],
            method.lag_s,
        )
        self._filter = (make_filter or method.on_cpu())([plan.sources for plan in plans])
        self.backend = self._filter.name
        self._sites = [
            _Site(index, plan, FrontEnd(rate_hz, method.biquad), self._filter.ports[index])
            for index, plan in enumerate(plans)
        ]
        room = len(self._sites[0].fine) - layout.FINE_TICK
        self._scaled = np.zeros(self._sites[0].front_end.most_inputs(room), np.float32)
        self._last = np.zeros(len(models), np.float32)
        self.power = np.zeros(len(models))
        self._effort_powers = [model.effort_power for model in models]
        self._waiting = 0  # fine samples short of a whole tick
        # Compile now, not on the first block.
        self._sites[0].front_end.push(self._scaled[:0], self._sites[0].fine)
        self._filter.decode(0, n_path)

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block = as_block(samples_uv, self.n_channels)
        n_path, size = check_paths(self.n_path), len(self._scaled)
        found = []
        for start in range(0, len(block), size):
            self._decode(block[start : start + size], n_path)
            found += [site.collect() for site in self._sites]
        return Discharges.join(found)

    def flush(self) -> Discharges:
        tail_s = self._lag_s + (layout.LOOKAHEAD + 2 * layout.TICK) / layout.RATE_HZ
        return self.push(np.tile(self._last, (math.ceil(tail_s * self.rate_hz), 1)))

    @property
    def unexplained(self) -> NDArray[np.float64]:
        ports = self._filter.ports
        return np.clip(
            (ports["residual_power"] - 1.0) / np.maximum(ports["signal_power"], 1.0), 0, 1
        )

    def affordable(self, n_path: int) -> int:
        return n_path

    def snapshot(self) -> dict[str, NDArray[Any]]:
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
            if len(new := site.fine[self._waiting : filled]):
                self.power[channel] = float(new @ new) / len(new) / self._effort_powers[channel]
        self._last[:] = block[-1]
        n_ticks, self._waiting = divmod(filled, layout.FINE_TICK)
        if n_ticks:
            self._filter.decode(n_ticks, n_path)
            for site in self._sites:
                site.fine[: self._waiting] = site.fine[filled - self._waiting : filled]
