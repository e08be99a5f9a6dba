"""Units that are followed from one recording to another."""

from dataclasses import replace

import numpy as np

from edge.decode.model import AnyModel, MotorUnit
from edge.decode.needle.model import NeedleModel
from edge.fit.needle.calibration.trains import compare
from edge.fit.needle.learning.identity import match

# Of whole waveforms, on simulated muscles. Nine in ten of one unit's stay over 0.98 at the same place,
# and over 0.9 after a move of 0.15 mm. The nearest unit of another muscle has 0.92, as a median.
SURELY_SAME = 0.98
MAYBE_SAME = 0.9  # is enough if the recordings are kindred:
KINDRED = 0.95  # half of the units have a match this good


def similarity(first: MotorUnit, second: MotorUnit) -> float:
    """2·a·b / (a² + b²) of the waveforms at their best lag: 1 only for one shape and one size."""
    return (
        1 - max(compare([first.across_contacts_uv], [second.across_contacts_uv])[0].item(), 0) / 2
    )


def similarities(earlier: AnyModel, model: AnyModel) -> dict[int, float]:
    """Of the units that `model` has taken over from `earlier`, by their number."""
    old = {unit.unit_id: unit for unit in earlier.units}
    return {u.unit_id: similarity(old[u.unit_id], u) for u in model.units if u.unit_id in old}


def renumbered(model: NeedleModel, earlier: NeedleModel) -> NeedleModel:
    """Units that are found again get their old numbers, and the others numbers never given before."""
    old, new = earlier.units, model.units
    pairs = match(old, new, model.usable & earlier.usable)
    alike = {j: similarity(old[k], new[j]) for j, k in pairs.items()}
    kindred = np.sum(np.array([*alike.values()]) >= KINDRED) >= min(len(old), len(new)) / 2
    least = MAYBE_SAME if kindred else SURELY_SAME
    kept = {new[j].unit_id: old[k].unit_id for j, k in pairs.items() if alike[j] >= least}
    next_id, units = max(earlier.next_id, *(unit.unit_id + 1 for unit in earlier.all_units)), []
    for unit in model.all_units:
        units.append(replace(unit, unit_id=kept.get(unit.unit_id, next_id)))
        next_id += unit.unit_id not in kept
    units.sort(key=lambda unit: (unit.background, unit.unit_id))
    return replace(model, all_units=tuple(units), next_id=next_id)
