"""From models to what the effort filter knows of each unit: its function, threshold and rates.

A fitting with a ramp has measured the thresholds. Any other unit gets the level at which the pooled
rate has room for it, so the effort is still 1 at the pooled rate of the fitting.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.decode.function_map import LEVELS, Floats
from edge.decode.model import AnyModel, MotorUnit

SLOWEST_HZ = 4.0  # a unit's rate is measured on intervals under 250 ms
RATE_AT_REST = 0.9  # of the rates at level 1: recruitment, and not rate, makes most of the sum
# Of level: the range around its threshold, in which a unit may or may not fire.
MEASURED_WIDTH, INFERRED_WIDTH = 0.1, 0.4
_LEVELS = np.linspace(0, 1.6, 161)


@dataclass(frozen=True)
class Recruit:
    site: int
    unit_id: int
    function: int
    trusted: bool
    regularity: float  # 1 for a trusted unit, whose lapses are its neuron's own
    usual_hz: float  # while it fires, at level 1
    part: float  # of its function's sum at level 1, or what it would be if it fired there
    presence: float  # the share of the time that it fires at level 1
    onset: float  # any number that is higher for a later unit
    threshold: float  # 0 until it is known
    leaks_hz: tuple[float, ...]  # its rate at each other function's level 1
    width: float = MEASURED_WIDTH


def recruits_of(
    models: Sequence[AnyModel], by_function: bool, tonic: Sequence[frozenset[int]]
) -> list[list[Recruit]]:
    """Those of each function, or else of each site. The `tonic` units of each site are left out."""
    functions = models[0].functions if by_function else None
    groups: list[list[Recruit]] = [[] for _ in (functions.names if functions else models)]
    for site, model in enumerate(models):
        for recruit in _mapped(model, site) if functions else _pooled(model, site, len(models)):
            if recruit.unit_id not in tonic[site]:
                groups[recruit.function].append(recruit)
    knots = functions.knots.T if functions else [LEVELS] * len(models)
    return [_with_thresholds(group, own) for group, own in zip(groups, knots, strict=True)]


def _regularity(unit: MotorUnit) -> float:
    return 1.0 if unit.trusted else unit.regularity


def _pooled(model: AnyModel, site: int, n_sites: int) -> Iterator[Recruit]:
    """At level 1 all fire at their usual rates. The faster came earlier (De Luca and Erim, 1994)."""
    driving = model.driving_ids
    for unit in model.units:
        usual_hz = max(unit.rate_hz, SLOWEST_HZ)
        identity = (site, unit.unit_id, site, unit.unit_id in driving, _regularity(unit))
        yield Recruit(*identity, usual_hz, 1, 1, -usual_hz, 0, (0.0,) * n_sites)


def _mapped(model: AnyModel, site: int) -> Iterator[Recruit]:
    functions, driving = model.functions, model.driving_ids
    assert functions
    rows = {unit_id: row for row, unit_id in enumerate(functions.inputs.tolist())}
    for unit in model.units:
        if (row := rows.get(unit.unit_id)) is None:
            continue
        rates_hz = functions.usual[row].clip(0)
        own = int(functions.usual[row].argmax())
        usual_hz = max(rates_hz[own], unit.rate_hz, SLOWEST_HZ)
        yield Recruit(
            *(site, unit.unit_id, own, unit.unit_id in driving, _regularity(unit)),
            usual_hz=usual_hz,
            part=max(functions.weights[row, own] * usual_hz, 1e-3),
            presence=rates_hz[own] / usual_hz,
            onset=functions.onsets[row],
            threshold=functions.thresholds[-1, row],
            leaks_hz=tuple(rates_hz * (np.arange(len(rates_hz)) != own)),
        )


def _with_thresholds(group: list[Recruit], knots: Floats) -> list[Recruit]:
    """`knots` is the sum at LEVELS. A unit starts where that sum takes half of its part."""
    if not group:
        return []
    group = sorted(group, key=lambda recruit: recruit.onset)
    parts = np.array([recruit.part for recruit in group])
    whole = max(parts @ [recruit.presence for recruit in group], parts[0])
    sums = np.where(_LEVELS < 1, np.interp(_LEVELS, LEVELS, knots / knots[-1]), _LEVELS)
    recruited = np.maximum.accumulate(sums / np.interp(_LEVELS, (0, 1), (RATE_AT_REST, 1)))
    levels = np.interp((np.cumsum(parts) - parts / 2) / whole, recruited, _LEVELS)
    return [
        recruit if recruit.threshold else replace(recruit, threshold=level, width=INFERRED_WIDTH)
        for recruit, level in zip(group, levels.tolist(), strict=True)
    ]
