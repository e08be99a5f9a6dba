"""The published methods: what each makes of a model, and the filter that it runs."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge.decode.choices import ESTIMATORS
from edge.decode.needle.methods import FilterFactory, Plan, reported_id
from edge.decode.needle.model import NeedleModel
from kernels.beam.layout import FINE_RATE_HZ, PHASES
from kernels.beam.setup import Source
from kernels.frontend import DIFFERENTIATOR, Biquad
from kernels.published import layout as published_layout
from kernels.published.setup import MONSIFROT_2014, YU_2019, YU_2022, Settings

_PUBLISHED = {"monsifrot2014": MONSIFROT_2014, "yu2019": YU_2019, "yu2022": YU_2022}
_ESTIMATORS = {name: getattr(published_layout, name.upper()) for name in ESTIMATORS}


@dataclass(frozen=True)
class PublishedMethod:
    settings: Settings
    biquad: Biquad = DIFFERENTIATOR
    first_sample = 0

    @property
    def lag_s(self) -> float:
        return self.settings.lag_s

    @property
    def cpu_only(self) -> str:
        kalman = self.settings.templates == published_layout.KALMAN
        return "a Kalman filter for each path runs on the CPU only" if kalman else ""

    def noise_uv(self, model: NeedleModel) -> NDArray[np.float64]:
        return np.array([model.slope_noise_uv])

    def plans(self, model: NeedleModel, width: int) -> list[Plan]:
        """Differentiate each recorded waveform, and clip its quiet ends (Yu 2019, 6.2)."""
        large = [unit for unit in model.all_units if model.snr(unit) >= self.settings.smallest_snr]
        units, sources, delays_s = large or model.units, [], []
        for unit in units:
            waveform = unit.waveform_uv
            slope = (waveform[PHASES:] - waveform[:-PHASES]) / np.float32(model.slope_noise_uv)
            peak = np.abs(slope).max()
            clip = max(self.settings.clip_sigma, self.settings.clip_share * peak)
            loud = np.flatnonzero(np.abs(slope) >= min(clip, 0.4 * peak))
            sources.append(
                Source(slope[loud[0] : loud[-1] + 2], unit.t0_s, unit.beta, unit.look_alike)
            )
            delays_s.append((unit.waveform_peak - PHASES - loud[0]) / FINE_RATE_HZ)
        return [Plan((0,), sources, [reported_id(unit) for unit in units], delays_s)]

    def prompt(self) -> "PublishedMethod":
        """The same with a short lag, so that a short test signal gives discharges."""
        return replace(self, settings=replace(self.settings, lag_s=0.003))

    def on_cpu(self) -> FilterFactory:
        from kernels.published.cpu import published_cpu_filter

        return partial(published_cpu_filter, settings=self.settings)

    def on_gpu(self) -> FilterFactory:
        from kernels.published.cuda import published_cuda_filter

        return partial(published_cuda_filter, settings=self.settings)


def published_method(name: str, estimator: str | None) -> PublishedMethod:
    settings = _PUBLISHED[name]
    return PublishedMethod(
        replace(settings, templates=_ESTIMATORS[estimator]) if estimator else settings
    )
