"""The streaming decoder of intramuscular electrodes."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import convolve1d

from edge.electrodes.common.choices import DEFAULT_PATHS
from edge.electrodes.common.decoder import NOTHING, Discharges, as_block, check_paths
from edge.electrodes.needle.methods import DefaultMethod, FilterFactory, Method
from edge.electrodes.needle.model import NeedleModel
from kernels.beam import layout
from kernels.feed import CHANGED, NOT_FINITE, Feed, Route
from kernels.frontend import LOW_PASS_HZ, FrontEnd

log = logging.getLogger(__name__)


def _as_heard_at(rate_hz: float, model: NeedleModel) -> NeedleModel:
    """A slow recording lacks the top of the band, so its templates must lack it too."""
    if rate_hz >= min(model.rate_hz, LOW_PASS_HZ / 0.45):
        return model
    lags = np.arange(-10, 11)
    taps = np.sinc(0.9 * rate_hz / layout.FINE_RATE_HZ * lags) * np.hanning(len(lags))
    units = (
        replace(u, template_uv=convolve1d(u.template_uv, taps / taps.sum(), 0, mode="constant"))
        for u in model.all_units
    )
    return replace(model, all_units=tuple(units))


def width_for(models: Sequence[NeedleModel]) -> int:
    """One launch has one kind of channel, so beside a group, a lone wire is a group too."""
    return 1 if all(model.n_channels == 1 for model in models) else layout.JOINT


class NeedleDecoder:
    """A `Decoder` whose channels are the contacts of each model in turn."""

    def __init__(
        self,
        models: Sequence[NeedleModel],
        rate_hz: float,
        *,
        n_path: int = DEFAULT_PATHS,
        method: Method | None = None,
        make_filter: FilterFactory | None = None,
    ) -> None:
        self.rate_hz, self.n_path = rate_hz, check_paths(n_path)
        method = method or DefaultMethod()
        self._contacts = [(site, k) for site, m in enumerate(models) for k in range(m.n_channels)]
        self.n_channels, self._lag_s = len(self._contacts), method.lag_s
        routes, sources = [], []
        for site, model in enumerate(models):
            for plan in method.plans(_as_heard_at(rate_hz, model), width_for(models)):
                columns = [self._contacts.index((site, k)) for k in plan.contacts]
                routes.append(Route(site, columns, plan.unit_ids, plan.peak_delays_s))
                sources.append(plan.sources)
        self._filter = (make_filter or method.on_cpu())(sources)
        self.backend = self._filter.name
        self._feed = Feed(
            self._filter.ports,
            routes,
            FrontEnd(rate_hz, method.biquad),
            [method.noise_uv(model) for model in models],
            [model.effort_power for model in models],
        )
        self.power, self.left_out = self._feed.power, self._troubles()
        self._filter.decode(0, n_path)  # compile now, not on the first block

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block, feed = as_block(samples_uv, self.n_channels, check_values=False), self._feed
        if len(block) > feed.most_samples:
            starts = range(0, len(as_block(block, self.n_channels)), feed.most_samples)
            return Discharges.join([self.push(block[k : k + feed.most_samples]) for k in starts])
        n_path, n_ticks = check_paths(self.n_path), feed.take(block)
        if n_ticks == NOT_FINITE:
            as_block(block, self.n_channels)  # raises
        if n_ticks >= CHANGED:
            n_ticks -= CHANGED
            self._name_troubles()
        if not n_ticks:
            return NOTHING
        self._filter.decode(n_ticks, n_path)
        if not (n := feed.collect()):
            return NOTHING
        times_s, labels = feed.times_s[:, :n].copy(), feed.labels[:, :n].copy()
        return Discharges(times_s[0], labels[0], labels[1], times_s[1])

    def flush(self) -> Discharges:
        tail_s = self._lag_s + (layout.LOOKAHEAD + 2 * layout.TICK) / layout.RATE_HZ
        return self.push(np.tile(self._feed.last_uv, (math.ceil(tail_s * self.rate_hz), 1)))

    @property
    def unexplained(self) -> NDArray[np.float64]:
        return self._feed.unexplained.copy()

    def affordable(self, n_path: int) -> int:
        return n_path

    def snapshot(self) -> dict[str, NDArray[Any]]:
        state = {name: part.copy() for name, part in self._feed.state().items()}
        return {**state, "filter": self._filter.snapshot()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._filter.restore(state["filter"])
        for name, part in self._feed.state().items():
            part[:] = state[name]
        self.left_out = self._troubles()

    def _troubles(self) -> dict[tuple[int, int], str]:
        return {at: why for at, why in zip(self._contacts, self._feed.troubles, strict=True) if why}

    def _name_troubles(self) -> None:
        before, self.left_out = self.left_out, self._troubles()
        for at in self._contacts:
            if (why := self.left_out.get(at)) != before.get(at):
                what = f"is {why}, and left out" if why else "is in use again"
                log.warning("site %d, contact %d %s", *at, what)
