"""The methods of decomposition: what each makes of a model, and the filter that it runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.decode.choices import ESTIMATORS, METHODS
from edge.decode.needle.groups import find_groups, support
from edge.decode.needle.model import NeedleModel, NeedleUnit
from kernels.beam.cpu import CpuFilter
from kernels.beam.filter import Filter
from kernels.beam.layout import FINE_RATE_HZ, MAX_LAG, PHASES, RATE_HZ, SHAPES
from kernels.beam.setup import MAX_TEMPLATE, Source, Tuning
from kernels.frontend import DIFFERENTIATOR, HIGH_PASS, Biquad
from kernels.published import layout as published_layout
from kernels.published.setup import MONSIFROT_2014, YU_2019, YU_2022, Settings

FilterFactory = Callable[[Sequence[Sequence[Source]]], Filter]

# Stand-ins for units that the model has never seen, which would otherwise pass for known ones.
_BURST = np.sin(np.linspace(0.35, 2.9, 30), dtype=np.float32)
WILDCARD_SIGMA = (12.0, 24.0, 6.0)
_SPILL = 0.3  # of a wildcard's size, on the other contacts of its group

_PUBLISHED = {"monsifrot2014": MONSIFROT_2014, "yu2019": YU_2019, "yu2022": YU_2022}
_ESTIMATORS = {name: getattr(published_layout, name.upper()) for name in ESTIMATORS}


@dataclass(frozen=True, eq=False)
class Plan:
    """One channel of a method's filter. Sources beyond `unit_ids`, or with None, are not reported."""

    contacts: tuple[int, ...]
    sources: list[Source]
    unit_ids: list[int | None]
    peak_delays_s: list[float]


def _with_room(template: NDArray[np.float32]) -> NDArray[np.float32]:
    """Zeros behind a template, for it to stretch into."""
    return np.pad(template, ((0, len(template) // 5), (0, 0)))[:MAX_TEMPLATE]


def _reported(unit: NeedleUnit) -> int | None:
    return None if unit.background else unit.unit_id


@dataclass(frozen=True)
class DefaultMethod:
    tuning: Tuning | None = None
    biquad: Biquad = HIGH_PASS
    wildcard_sigma: tuple[float, ...] = WILDCARD_SIGMA
    first_sample: int = 0
    lag_s = MAX_LAG / RATE_HZ
    cpu_only = ""

    def noise_uv(self, model: NeedleModel) -> NDArray[np.float64]:
        return model.noise_uv

    def plans(self, model: NeedleModel, width: int) -> list[Plan]:
        """One for each group of contacts, with templates of that `width`."""
        units, plans = model.all_units, []
        templates = [model.in_sigma(unit.template_uv) for unit in units]
        for group in find_groups(templates, np.flatnonzero(model.usable).tolist()):
            plan = Plan(group.contacts, [], [], [])
            for k in group.members:
                unit, template = units[k], group.columns(templates[k], width)
                part = support(template) if model.n_channels > width else slice(0, None)
                plan.sources.append(Source(_with_room(template[part]), unit.t0_s, unit.beta))
                plan.unit_ids.append(_reported(unit) if k in group.owned else None)
                plan.peak_delays_s.append(unit.peak_delay_s - part.start / FINE_RATE_HZ)
            room = SHAPES[width].units - len(plan.sources)
            plan.sources.extend(self._wildcards(len(group.contacts), width)[:room])
            plans.append(plan)
        return plans

    def _wildcards(self, n_contacts: int, width: int) -> list[Source]:
        sizes = self.wildcard_sigma if n_contacts == 1 else self.wildcard_sigma[:2]
        spreads = np.maximum(np.eye(n_contacts, width), _SPILL * (np.arange(width) < n_contacts))
        return [
            Source(np.outer(size * _BURST, spread).astype(np.float32), 0.1, 2.0, wildcard=True)
            for size in sizes
            for spread in spreads
        ]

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
        return [Plan((0,), sources, [_reported(unit) for unit in units], delays_s)]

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
