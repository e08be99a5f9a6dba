"""A filter with its feed, loaded with one model for each site."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.decode.decoder import NOTHING, Discharges
from edge.decode.needle.methods import FilterFactory, Method
from edge.decode.needle.model import NeedleModel
from kernels.beam import layout
from kernels.feed import CORRUPT, Feed, Route
from kernels.frontend import LOW_PASS_HZ, FrontEnd


def _as_heard_at(rate_hz: float, model: NeedleModel) -> NeedleModel:
    """A slow recording lacks the top of the band, so its templates must lack it too."""
    if rate_hz >= min(model.rate_hz, LOW_PASS_HZ / 0.45):
        return model
    from scipy.ndimage import convolve1d  # slow to import, and seldom needed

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


class Bank:
    def __init__(
        self,
        models: Sequence[NeedleModel],
        rate_hz: float,
        method: Method,
        make_filter: FilterFactory,
    ) -> None:
        routes, sources, first = [], [], 0
        for site, model in enumerate(models):
            for plan in method.plans(_as_heard_at(rate_hz, model), width_for(models)):
                columns = [first + k for k in plan.contacts]
                routes.append(
                    Route(site, columns, plan.unit_ids, plan.peak_delays_s, len(plan.sources))
                )
                sources.append(plan.sources)
            first += model.n_channels
        self.filter = make_filter(sources)
        self.feed = Feed(
            self.filter.ports,
            routes,
            FrontEnd(rate_hz, method.biquad),
            [method.noise_uv(model) for model in models],
            [model.effort_power for model in models],
        )
        self.filter.decode(0, 1)  # compile now, not on the first block

    def decode(self, n_ticks: int, n_path: int) -> Discharges:
        """Of the ticks that the feed has just taken."""
        if not n_ticks:
            return NOTHING
        self.filter.decode(n_ticks, n_path)
        if not (n := self.feed.collect()):
            return NOTHING
        if n == CORRUPT:
            raise RuntimeError(f"the {self.filter.name} filter reports units that it does not have")
        times_s, labels = self.feed.times_s[:, :n].copy(), self.feed.labels[:, :n].copy()
        return Discharges(times_s[0], labels[0], labels[1], times_s[1])
