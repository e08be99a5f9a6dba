"""From the units that an update found, to a model: who is known, born, asleep or lost."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.decode.needle.model import NeedleModel, NeedleUnit, most_units
from edge.decode.trust import ambiguity_of, estimate
from edge.fit.learning.coactivation import RECRUITED, Coactivation
from edge.fit.needle.learning.identity import SAME, distances, match

BIRTH_REGULARITY = 0.6  # a number is for life, so a mixture must not get one
BIRTH_DISCHARGES = 15
DUE_FACTOR, DUE_MARGIN = 1.15, 0.1  # over a unit's onset; a move changes the loudness by less
DUE_STEPS = 30  # 3 s in which it should have fired, and did not
MISSED_STEPS = 600  # of contraction, for which a lost unit may still be found again
EARLIER_INTERVALS = 40  # what a unit's past counts for, beside its intervals in this update
WILDCARD_ROOM = 2


@dataclass(frozen=True, eq=False)
class Found:
    """A unit with no number yet. It is `background` unless it fires like a neuron."""

    unit: NeedleUnit
    times_s: NDArray[np.float64]

    @property
    def n_discharges(self) -> int:
        return len(self.times_s)


@dataclass(frozen=True, eq=False)
class UnitTracker:
    model: NeedleModel
    lost: tuple[tuple[NeedleUnit, int], ...] = ()  # each with the step at which it was missed

    def revised(
        self, found: list[Found], efforts: NDArray[np.float64], in_use: NDArray[np.bool_], now: int
    ) -> "UnitTracker":
        """`efforts` is the loudness of each step of the update, and `now` counts all steps so far."""
        missed = [(unit, when) for unit, when in self.lost if now - when < MISSED_STEPS]
        old = [*self.model.units, *(unit for unit, _ in missed)]
        pairs = match(old, [one.unit for one in found], in_use)
        rates = [
            old[k].share_hz / found[j].unit.rate_hz
            for j, k in pairs.items()
            if _tells_rate(old[k], found[j])
        ]
        per_hz, next_id = float(np.median(rates)) if rates else 1.0, self.model.next_id
        known, others, trains_s = [], [], {}
        for j, one in enumerate(found):
            if j in pairs:
                known.append(_renewed(old[pairs[j]], one, in_use))
                trains_s[known[-1].unit_id] = one.times_s
            elif _may_be_born(one):
                share_hz = per_hz * one.unit.rate_hz * _presence(one.unit)
                known.append(replace(one.unit, unit_id=next_id, share_hz=share_hz))
                trains_s[next_id], next_id = one.times_s, next_id + 1
            else:
                others.append(replace(one.unit, unit_id=-1 - j, background=True, trusted=False))
        silent = [unit for k, unit in enumerate(self.model.units) if k not in pairs.values()]
        functions = self.model.functions
        coactivation = Coactivation(functions, trains_s, len(efforts)) if functions else None
        asleep = [unit for unit in silent if not _was_due(unit, efforts, coactivation)]
        room = most_units(self.model.n_channels) - WILDCARD_ROOM
        units = [*known, *sorted(asleep, key=lambda unit: not unit.trusted), *others][:room]
        kept = {unit.unit_id for unit in units}
        lost = [
            pair for pair in [*missed, *((u, now) for u in silent)] if pair[0].unit_id not in kept
        ]
        units.sort(key=lambda unit: (unit.background, unit.unit_id))
        model = replace(
            self.model, all_units=tuple(units), next_id=next_id, revision=self.model.revision + 1
        )
        if coactivation:
            model = replace(model, functions=coactivation.revised(model.units))
        return UnitTracker(_with_drive(model), tuple(lost))


def with_shares(model: NeedleModel) -> NeedleModel:
    """A fitted model, ready to be revised: its drive is divided among its units."""
    next_id = max(model.next_id, *(unit.unit_id + 1 for unit in model.all_units))
    if all(unit.share_hz >= 0 for unit in model.units):
        return replace(model, next_id=next_id)
    weights = {u.unit_id: u.rate_hz * max(_presence(u), 0.2) for u in model.all_units}
    per_hz = model.drive_hz / max(sum(weights[k] for k in model.driving_ids), 1e-9)
    units = tuple(replace(u, share_hz=per_hz * weights[u.unit_id]) for u in model.all_units)
    return replace(model, all_units=units, next_id=next_id)


def _with_drive(model: NeedleModel) -> NeedleModel:
    """The same contraction gives the same effort, whichever units now drive."""
    driving = [unit for unit in model.units if unit.unit_id in model.driving_ids]
    least_hz = min((unit.rate_hz for unit in driving), default=1.0)
    return replace(model, drive_hz=max(sum(unit.share_hz for unit in driving), least_hz, 1.0))


def _presence(unit: NeedleUnit) -> float:
    return float(np.interp(unit.onset_effort, RECRUITED, (1, 0)))


def _tells_rate(old: NeedleUnit, new: Found) -> bool:
    return _presence(new.unit) == 1 and old.share_hz > 0 and new.unit.trusted


def _may_be_born(one: Found) -> bool:
    sure = one.unit.regularity >= BIRTH_REGULARITY and one.n_discharges >= BIRTH_DISCHARGES
    return sure and not one.unit.background


def _was_due(
    unit: NeedleUnit, efforts: NDArray[np.float64], coactivation: Coactivation | None
) -> bool:
    """Another function's contraction is loud too, and says nothing about this unit."""
    if coactivation:
        return coactivation.n_due(unit.unit_id) >= DUE_STEPS / 2
    return int(np.sum(efforts > DUE_FACTOR * unit.onset_effort + DUE_MARGIN)) >= DUE_STEPS


def _renewed(old: NeedleUnit, one: Found, in_use: NDArray[np.bool_]) -> NeedleUnit:
    """The new waveform under the old number. Unless it has moved, its record counts toward trust."""
    past = EARLIER_INTERVALS * (distances([old], [one.unit], in_use)[1].item() < SAME)
    records = [(unit.regularity, ambiguity_of(unit)) for unit in (old, one.unit)]
    regularity, ambiguity = np.average(records, 0, (past, one.n_discharges)).tolist()
    return replace(
        one.unit,
        unit_id=old.unit_id,
        share_hz=old.share_hz,
        tonic=old.tonic,
        background=False,
        regularity=regularity,
        trusted=estimate(ambiguity, regularity).trusted,
        ambiguity=ambiguity,
    )
