"""The methods of decomposition: what each makes of a model, and the filter that it runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge.electrodes.common.choices import ESTIMATORS, METHODS
from edge.electrodes.needle.model import NeedleModel, NeedleUnit
from edge.errors import InputError
from kernels.beam.cpu import CpuFilter
from kernels.beam.filter import Filter
from kernels.beam.layout import FINE_RATE_HZ, MAX_LAG, MAX_UNITS, PHASES, RATE_HZ
from kernels.beam.setup import MAX_TEMPLATE, Source, Tuning
from kernels.frontend import DIFFERENTIATOR, HIGH_PASS, Biquad
from kernels.published import layout as published_layout
from kernels.published.setup import MONSIFROT_2014, YU_2019, YU_2022, Settings

FilterFactory = Callable[[Sequence[Sequence[Source]]], Filter]

CLIP_SIGMA = 4.5
SMALLEST_SNR = 7.0  # a Gaussian likelihood finds smaller units everywhere, so it is not given them

# Stand-ins for units that the model has never seen, which would otherwise pass for known ones.
_BURST = np.sin(np.linspace(0.35, 2.9, 30), dtype=np.float32)
WILDCARDS = tuple(Source(_BURST * size, 0.1, 2.0, wildcard=True) for size in (12, 24, 6))

_PUBLISHED = {"monsifrot2014": MONSIFROT_2014, "yu2019": YU_2019, "yu2022": YU_2022}
_ESTIMATORS = {name: getattr(published_layout, name.upper()) for name in ESTIMATORS}


@dataclass(frozen=True, eq=False)
class Plan:
    """A model as one method's filter needs it. Sources beyond the units are never reported."""

    units: Sequence[NeedleUnit]
    sources: list[Source]
    peak_delays_s: list[float]
    noise_uv: float


def _with_room(template: NDArray[np.float32]) -> NDArray[np.float32]:
    """Zeros behind a template, for it to stretch into."""
    return np.pad(template, (0, len(template) // 5))[:MAX_TEMPLATE]


@dataclass(frozen=True)
class DefaultMethod:
    tuning: Tuning | None = None
    biquad: Biquad = HIGH_PASS
    wildcards: tuple[Source, ...] = WILDCARDS
    first_sample: int = 0
    lag_s = MAX_LAG / RATE_HZ
    cpu_only = ""

    def plan(self, model: NeedleModel) -> Plan:
        units, sigma = model.all_units, np.float32(model.noise_uv)
        sources = [
            Source(_with_room(u.template_uv / sigma), u.t0_s, u.beta, u.look_alike) for u in units
        ]
        sources += self.wildcards[: MAX_UNITS - len(sources)]
        return Plan(units, sources, [unit.peak_delay_s for unit in units], model.noise_uv)

    def prompt(self) -> "DefaultMethod":
        return self

    def on_cpu(self) -> FilterFactory:
        return partial(CpuFilter, tuning=self.tuning, first_sample=self.first_sample)

    def on_gpu(self) -> FilterFactory:
        from kernels.beam.cuda import CudaFilter

        return partial(CudaFilter, tuning=self.tuning, first_sample=self.first_sample)


@dataclass(frozen=True)
class PublishedMethod:
    settings: Settings
    biquad: Biquad = DIFFERENTIATOR

    @property
    def lag_s(self) -> float:
        return self.settings.lag_s

    @property
    def cpu_only(self) -> str:
        kalman = self.settings.templates == published_layout.KALMAN
        return "a Kalman filter for each path runs on the CPU only" if kalman else ""

    def plan(self, model: NeedleModel) -> Plan:
        """Differentiate each recorded waveform, and clip its quiet ends (Yu 2019, 6.2)."""
        large = [unit for unit in model.all_units if model.snr(unit) >= SMALLEST_SNR]
        units, sources, delays_s = large or model.units, [], []
        for unit in units:
            waveform = unit.waveform_uv
            slope = (waveform[PHASES:] - waveform[:-PHASES]) / np.float32(model.slope_noise_uv)
            loud = np.flatnonzero(np.abs(slope) >= min(CLIP_SIGMA, 0.4 * np.abs(slope).max()))
            sources.append(
                Source(slope[loud[0] : loud[-1] + 2], unit.t0_s, unit.beta, unit.look_alike)
            )
            delays_s.append((unit.waveform_peak - PHASES - loud[0]) / FINE_RATE_HZ)
        return Plan(units, sources, delays_s, model.slope_noise_uv)

    def prompt(self) -> "PublishedMethod":
        """The same with a short lag, so that a short test signal gives discharges."""
        return replace(self, settings=replace(self.settings, lag_s=0.003))

    def on_cpu(self) -> FilterFactory:
        from kernels.published.cpu import published_cpu_filter

        return partial(published_cpu_filter, settings=self.settings)

    def on_gpu(self) -> FilterFactory:
        from kernels.published.cuda import published_cuda_filter

        return partial(published_cuda_filter, settings=self.settings)


Method = DefaultMethod | PublishedMethod


def find_method(name: str, estimator: str | None = None) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; use one of {', '.join(METHODS)}")
    if estimator is None:
        return PublishedMethod(_PUBLISHED[name]) if name in _PUBLISHED else DefaultMethod()
    if not name.startswith("yu") or estimator not in ESTIMATORS:
        raise InputError(
            f"{name} has no estimator {estimator!r}; "
            f"choose among {', '.join(ESTIMATORS)}, with yu2019 or yu2022"
        )
    return PublishedMethod(replace(_PUBLISHED[name], templates=_ESTIMATORS[estimator]))
