"""The map of functions across a revision: a unit takes its function from the units it fires with."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linear_sum_assignment

from edge.decode.function_map import ONSET_QUANTILE, Floats, FunctionMap
from edge.decode.model import MotorUnit
from edge.fit.learning.thresholds import revised_thresholds

STEP_S = 0.1
AKIN = 0.3  # a unit's mean correlation with the others of its function, at least
CLEARER = 0.15  # than with those of any other
SWEEPS = 3  # each correction cleans the set that the next unit is judged by
WITNESSES = 2  # of a function, before its silent units count as lost: one may be a stranger
LOYALTY = (
    0.6  # votes that a co-active set has for its present function, so that ties change nothing
)
NEW_WEIGHT = 0.7  # of the usual weight in its function: it has not been fitted to prompts
DUE_MARGIN = 0.15  # over a unit's onset
RECRUITED = (0.9, 1.15)  # of onset: fully part of level 1, and no part of it
LEAST_DUTY = 0.1  # a function that was used for less of the time says nothing of its thresholds
MAX_RETIRED = 128  # whose rows are kept, in case they are found again


class Coactivation:
    """`trains_s` has the recent discharges of the units that fired, over `n_steps` of STEP_S."""

    def __init__(
        self, functions: FunctionMap, trains_s: Mapping[int, Floats], n_steps: int
    ) -> None:
        edges_s = np.arange(n_steps + 1) * STEP_S
        self._map, self._n_steps = functions, n_steps
        self._rates_hz = {
            unit: gaussian_filter1d(np.histogram(times_s, edges_s)[0] / STEP_S, 1)
            for unit, times_s in trains_s.items()
        }
        self._row = {unit: row for row, unit in enumerate(functions.inputs.tolist())}
        self._was = dict(zip(self._row, functions.usual.argmax(axis=1).tolist(), strict=True))
        self._now = self._sorted()
        self._rename()

    def n_due(self, unit_id: int) -> int:
        """The steps in which its function's other units say that it should have fired."""
        if unit_id not in self._row or len(self._kept(self._was[unit_id])) < WITNESSES:
            return 0
        return int(
            np.sum(
                self._effort(self._was[unit_id]) > self._map.onsets[self._row[unit_id]] + DUE_MARGIN
            )
        )

    def revised(self, units: Sequence[MotorUnit]) -> FunctionMap:
        """A known unit keeps its row, unless its co-activation plainly says that it is another."""
        old, rates_hz = self._map, {unit.unit_id: max(unit.rate_hz, 1) for unit in units}
        rows = {
            unit: (old.weights[k], old.usual[k], old.onsets[k], old.thresholds[:, k])
            for unit, k in self._row.items()
        }
        for unit, function in self._now.items():
            mates = [mate for mate in self._kept(function) if mate in rates_hz]
            if function == self._was.get(unit) or unit not in rates_hz or not mates:
                continue
            # It will speed up, from the recent efforts to level 1, as its mates do.
            faster = np.median([rows[mate][1][function] / rates_hz[mate] for mate in mates])
            firing = self._rates_hz[unit] > rates_hz[unit] / 2
            onset = (
                np.quantile(self._effort(function)[firing], ONSET_QUANTILE) if firing.any() else 1.0
            )
            usual_hz = rates_hz[unit] * np.clip(faster, 1, 2) * np.interp(onset, RECRUITED, (1, 0))
            weight = (
                NEW_WEIGHT
                * old.weights[old.usual.argmax(axis=1) == function, function].clip(0).mean()
            )
            place = np.eye(len(old.names))[function]
            rows[unit] = (weight * place, max(usual_hz, 1e-3) * place, onset, np.zeros(2))
        kept = [
            *(u for u in rows if u in rates_hz),
            *[u for u in rows if u not in rates_hz][-MAX_RETIRED:],
        ]
        weights, usual, onsets, thresholds = map(
            np.array, zip(*map(rows.__getitem__, kept), strict=True)
        )
        duties = np.array([self._duty(unit, rates_hz.get(unit, 1)) for unit in kept])
        for function in range(len(old.names)):
            own = (usual.argmax(axis=1) == function) & np.isin(kept, list(rates_hz))
            if duties[own].max(initial=0) >= LEAST_DUTY:
                thresholds[own, 1] = revised_thresholds(thresholds[own, 0], duties[own])
        prompted = np.append(old.prompted, -1)[[self._row.get(unit, -1) for unit in kept]]
        return replace(
            old,
            inputs=np.array(kept),
            weights=weights,
            usual=usual,
            onsets=onsets,
            thresholds=thresholds.T,
            prompted=prompted,
        )

    def _duty(self, unit: int, rate_hz: float) -> float:
        return float(np.mean(self._rates_hz.get(unit, 0) > rate_hz / 2))

    def _sorted(self) -> dict[int, int]:
        """The function of each unit that fired. After a move, a number may have gone to a stranger."""
        fired = list(self._rates_hz)
        now = {unit: self._was[unit] for unit in fired if unit in self._was}
        if len(fired) < 2:
            return now
        alike = dict(zip(fired, np.corrcoef([self._rates_hz[unit] for unit in fired]), strict=True))
        for unit in fired * SWEEPS:
            others = np.array([now.get(other, -1) if other != unit else -1 for other in fired])
            kin = np.array(
                [
                    alike[unit][others == k].sum() / max(np.sum(others == k), 1)
                    for k in range(len(self._map.names))
                ]
            )
            alone = unit in now and now[unit] not in others  # nothing can speak for it, or against
            # Functions that were used together make all their units akin, which shows no stranger.
            at_home = unit in self._was and kin[self._was[unit]] >= AKIN
            if not (alone or at_home) and kin.max() >= max(
                AKIN, np.sort(np.append(kin, 0))[-2] + CLEARER
            ):
                now[unit] = int(kin.argmax())
        return now

    def _rename(self) -> None:
        """Each co-active set is the function that most of it was prompted for, so no error can last."""
        old, n = self._map, len(self._map.names)
        votes = LOYALTY * np.eye(n)
        for unit, function in self._now.items():
            if unit in self._row and (prompted := old.prompted[self._row[unit]]) >= 0:
                votes[function, prompted] += 1
        new = linear_sum_assignment(-votes)[1]
        weights, usual = old.weights.copy(), old.usual.copy()
        for unit, function in self._now.items():
            if self._was.get(unit) == function != new[function]:
                row, self._was[unit] = self._row[unit], int(new[function])
                weights[row, new], usual[row, new] = old.weights[row], old.usual[row]
        self._now = {unit: int(new[function]) for unit, function in self._now.items()}
        self._map = replace(old, weights=weights, usual=usual)

    def _kept(self, function: int) -> list[int]:
        return [unit for unit, now in self._now.items() if now == function == self._was.get(unit)]

    def _effort(self, function: int) -> Floats:
        """The pooled rate of the units that have kept this function, over their usual."""
        kept = self._kept(function)
        usual_hz = sum(self._map.usual[self._row[unit], function] for unit in kept)
        return np.asarray(
            sum((self._rates_hz[u] for u in kept), np.zeros(self._n_steps)) / max(usual_hz, 1)
        )
