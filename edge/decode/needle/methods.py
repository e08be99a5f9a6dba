"""What a method of decomposition makes of a model, and the default method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edge.decode.needle.groups import find_groups, support
from edge.decode.needle.model import NeedleModel, NeedleUnit
from kernels.beam.cpu import CpuFilter
from kernels.beam.filter import Filter
from kernels.beam.layout import FINE_RATE_HZ, MAX_LAG, RATE_HZ, SHAPES
from kernels.beam.setup import MAX_TEMPLATE, Source, Tuning
from kernels.frontend import Biquad

FilterFactory = Callable[[Sequence[Sequence[Source]]], Filter]

# Stand-ins for units that the model has never seen, which would otherwise pass for known ones.
_BURST = np.sin(np.linspace(0.35, 2.9, 30), dtype=np.float32)
WILDCARD_SIGMA = (12.0, 24.0, 6.0)
_SPILL = 0.3  # of a wildcard's size, on the other contacts of its group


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


def reported_id(unit: NeedleUnit) -> int | None:
    return None if unit.background else unit.unit_id


@dataclass(frozen=True)
class DefaultMethod:
    tuning: Tuning | None = None
    biquad: Biquad | None = None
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
                plan.unit_ids.append(reported_id(unit) if k in group.owned else None)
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


class Method(Protocol):
    @property
    def biquad(self) -> Biquad | None:
        """Its front end's filter. Without one, the model chooses, and may have a classifier."""

    @property
    def first_sample(self) -> int:
        """What its clock starts at."""

    @property
    def lag_s(self) -> float:
        """The longest that it takes to decide on a discharge."""

    @property
    def cpu_only(self) -> str:
        """Why it cannot run on a GPU, if so."""

    def noise_uv(self, model: NeedleModel) -> NDArray[np.float64]: ...

    def plans(self, model: NeedleModel, width: int) -> list[Plan]: ...

    def prompt(self) -> "Method":
        """The same with a short lag, so that a short test signal gives discharges."""

    def on_cpu(self) -> FilterFactory: ...

    def on_gpu(self) -> FilterFactory: ...
