"""A filter with its feed, loaded with one model for each site."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.decoder import NOTHING, Discharges
from edge.decode.needle.methods import FilterFactory, Method
from edge.decode.needle.model import NeedleModel
from kernels.beam import layout
from kernels.feed import CORRUPT, Feed, Route
from kernels.frontend import LOW_PASS_HZ, FrontEnd

if TYPE_CHECKING:
    from edge.decode.needle.classifier import Classifier


def _as_heard_at(rate_hz: float, model: NeedleModel) -> NeedleModel:
    """A slow recording lacks the top of the band, so its templates must lack it too."""
    if rate_hz >= min(model.rate_hz, LOW_PASS_HZ / 0.45):
        return model
    from scipy.ndimage import convolve1d  # slow to import, and seldom needed

    lags = np.arange(-10, 11)
    taps = np.sinc(0.9 * rate_hz / layout.FINE_RATE_HZ * lags) * np.hanning(len(lags))
    narrowed = partial(convolve1d, weights=taps / taps.sum(), axis=0, mode="constant")
    units = (
        replace(
            u,
            template_uv=narrowed(u.template_uv),
            signature=u.signature and replace(u.signature, whitened=narrowed(u.signature.whitened)),
        )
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
        threads: int = 1,
    ) -> None:
        routes, sources, first, design = [], [], 0, FrontEnd(rate_hz)
        classified: dict[int, tuple[NeedleModel, int]] = {}
        for site, model in enumerate(_as_heard_at(rate_hz, model) for model in models):
            if model.whitening and not method.biquad:
                classified[site] = (model, first)
            for plan in method.plans(model, width_for(models)):
                columns = [first + k for k in plan.contacts]
                labels = range(len(plan.unit_ids)) if site in classified else plan.unit_ids
                routes.append(Route(site, columns, labels, plan.peak_delays_s, len(plan.sources)))
                sources.append(plan.sources)
            first += model.n_channels
        self.filter = self._on_cpu = self._port_owner = make_filter(sources)
        if self.filter.name == "cuda":  # ready now, so that a move takes one copy
            self._on_cpu = method.on_cpu()(sources)
            self._on_cpu.ports = self.filter.ports
        self._on_cpu.use_threads(threads)
        self.feed = Feed(
            self.filter.ports,
            routes,
            design,
            [method.noise_uv(model) for model in models],
            [model.effort_power for model in models],
            [method.biquad or model.biquad for model in models],
        )
        self._classifiers: dict[int, Classifier] = {}
        for site, (model, column) in classified.items():
            from edge.decode.needle import classifier  # most boards never load it

            wide = self.feed.wide[column]
            self._classifiers[site] = classifier.Classifier(model, site, wide, design.delay_s)
            self._classifiers[site].start_s = method.first_sample / layout.RATE_HZ
        for ready in {self.filter, self._on_cpu}:
            ready.decode(0, 1)  # compile now, not on the first block

    def leave_gpu(self) -> None:
        if self.filter is not self._on_cpu:
            self._on_cpu.restore(self.filter.snapshot())
            self.filter = self._on_cpu

    def decode(self, n_ticks: int, n_path: int) -> Discharges:
        """Of the ticks that the feed has just taken."""
        if not n_ticks:
            return NOTHING
        self.filter.decode(n_ticks, n_path)
        found = self._collect()
        for classifier in self._classifiers.values():
            found = classifier.review(n_ticks, found)
        return found

    def follow(self, other: "Bank", elapsed_s: float) -> None:
        """Go on where another bank of the same contacts stands, `elapsed_s` into the signal."""
        self.feed.follow(other.feed, elapsed_s)
        for site, classifier in self._classifiers.items():
            classifier.start_s += elapsed_s
            if site in other._classifiers:
                classifier.follow(other._classifiers[site])

    def state(self) -> dict[str, NDArray[Any]]:
        """Views of all that changes, but for the filter."""
        state = self.feed.state()
        for classifier in self._classifiers.values():
            state |= classifier.state()
        return state

    def _collect(self) -> Discharges:
        if not (n := self.feed.collect()):
            return NOTHING
        if n == CORRUPT:
            raise RuntimeError(f"the {self.filter.name} filter reports units that it does not have")
        times_s, labels = self.feed.times_s[:, :n].copy(), self.feed.labels[:, :n].copy()
        return Discharges(times_s[0], labels[0], labels[1], times_s[1])
