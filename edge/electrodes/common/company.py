"""The map of functions across a revision: a unit takes its function from the company it fires in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge.electrodes.common.functions import Floats, FunctionMap
from edge.electrodes.common.model import MotorUnit

STEP_S = 0.1
AKIN = 0.3  # a unit's mean correlation with the others of its function, at least
CLEARER = 0.15  # than with those of any other
SWEEPS = 3  # each correction cleans the company that the next unit is judged by
NEW_WEIGHT = 0.7  # of the usual weight in its function: it has not been fitted to prompts
MAX_RETIRED = 128  # whose rows are kept, in case they are found again


class Company:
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

    def effort_for(self, unit_id: int) -> Floats:
        """At each step, the effort of that unit's function, by the others. 0 if it has none."""
        return self._effort(self._was.get(unit_id, -1))

    def revised(self, units: Sequence[MotorUnit]) -> FunctionMap:
        """A known unit keeps its row, unless its company plainly says that it is another."""
        old, present = self._map, {unit.unit_id for unit in units}
        rows = {unit: (old.weights[k], old.usual[k]) for unit, k in self._row.items()}
        for unit in units:
            function = self._now.get(unit.unit_id)
            if function is None or function == self._was.get(unit.unit_id):
                continue
            effort, place = self._effort(function), np.eye(len(old.names))[function]
            slope_hz = self._rates_hz[unit.unit_id] @ effort / max(float(effort @ effort), 1e-9)
            mates = old.weights[old.usual.argmax(axis=1) == function, function]
            rows[unit.unit_id] = (
                NEW_WEIGHT * mates.clip(0).mean() * place,
                min(slope_hz, unit.rate_hz) * place,
            )
        kept = [
            *(u for u in rows if u in present),
            *[u for u in rows if u not in present][-MAX_RETIRED:],
        ]
        weights, usual = (np.array([rows[unit][k] for unit in kept]) for k in (0, 1))
        return replace(old, inputs=np.array(kept), weights=weights, usual=usual)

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
            if not alone and kin.max() >= max(AKIN, np.sort(np.append(kin, 0))[-2] + CLEARER):
                now[unit] = int(kin.argmax())
        return now

    def _effort(self, function: int) -> Floats:
        """The pooled rate of the units that have kept this function, over their usual."""
        kept = [unit for unit, now in self._now.items() if now == function == self._was.get(unit)]
        usual_hz = sum(self._map.usual[self._row[unit], function] for unit in kept)
        return np.asarray(
            sum((self._rates_hz[u] for u in kept), np.zeros(self._n_steps)) / max(usual_hz, 1)
        )
