"""The map from motor units to functions, and how well it does on seconds that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.decode.decoder import Discharges
from edge.decode.function_map import ONSET_QUANTILE, Floats, FunctionMap
from edge.decode.model import AnyModel
from edge.effort.estimator import Estimator
from edge.effort.reader import ROWS_HZ
from edge.effort.recruitment import recruits_of
from edge.fit.regression import RidgeFit
from edge.fit.validation import Rows, confusion, folds, judge

THRESHOLD_STEP = 0.02  # of level
MOST_DOUBT = 0.2  # of level, between thresholds that fit alike, as all do without a ramp


@dataclass(frozen=True, eq=False)
class UnitFit:
    """The units of all sites stand side by side, each with its usual rate in `scale_hz`."""

    models: Sequence[AnyModel]
    names: tuple[str, ...]
    scale_hz: Floats
    ridge: float

    def maps(
        self, rates_hz: Floats, found: Sequence[Discharges], sure: Rows, levels: Floats, source: str
    ) -> list[FunctionMap]:
        """Each site's map. `rates_hz` and `found` have every row, and `levels` only the `sure` ones.

        The confusion is the effort filter's, because the wearer gets that filter's mistakes. It
        expects a unit that fires for two functions, where the regression shows both.
        """
        rates_hz, by_regression, by_filter = rates_hz[sure], 0 * levels, 0 * levels
        for own in folds(len(levels)):
            fit, maps = self._fitted(rates_hz[~own], levels[~own])
            by_regression[own] = fit.efforts(rates_hz[own] / self.scale_hz).clip(0, 3)
            by_filter[own] = self._filtered(maps, found)[sure][own]
        scores = replace(
            judge(by_regression, levels, source), confusion=confusion(by_filter, levels)
        )
        return [replace(one, **vars(scores)) for one in self._fitted(rates_hz, levels)[1]]

    def _fitted(self, rates_hz: Floats, levels: Floats) -> tuple[RidgeFit, list[FunctionMap]]:
        """The maps have no scores yet."""
        fit = RidgeFit(rates_hz / self.scale_hz, levels, self.ridge, bent=True)
        weights, usual = fit.weights / self.scale_hz[:, None], fit.usual * self.scale_hz[:, None]
        maps, first, n = [], 0, len(self.names)
        for model in self.models:
            part = slice(first, first := first + len(model.units))
            maps.append(
                FunctionMap(
                    self.names,
                    np.array([unit.unit_id for unit in model.units]),
                    weights[part],
                    usual[part],
                    _onsets(rates_hz[:, part], usual[part]),
                    np.tile(_thresholds(rates_hz[:, part], levels, usual[part]), (2, 1)),
                    usual[part].argmax(axis=1),
                    np.sum(weights[part] * usual[part], axis=0),
                    fit.rest[part] @ fit.weights[part],
                    fit.knots,
                    r2=np.zeros(n),
                    crosstalk=np.zeros((n, n)),
                )
            )
        return fit, maps

    def _filtered(self, maps: Sequence[FunctionMap], found: Sequence[Discharges]) -> Floats:
        models = [replace(m, functions=own) for m, own in zip(self.models, maps, strict=True)]
        tonic = [frozenset(unit.unit_id for unit in m.units if unit.tonic) for m in models]
        estimator, efforts = Estimator(recruits_of(models, True, tonic), len(models)), []
        for row in found:
            estimator.advance(row, 1 / ROWS_HZ)
            efforts.append(estimator.efforts)
        return np.array(efforts)


def _onsets(inputs: Floats, usual: Floats) -> Floats:
    function, onsets = usual.argmax(axis=1), np.ones(len(usual))
    for k in np.unique(function):
        pooled = inputs[:, function == k].sum(axis=1) / max(usual[function == k, k].sum(), 1e-9)
        for row in np.flatnonzero(function == k):
            if (firing := (inputs[:, row] > usual[row, k] / 2) & (pooled > 0)).any():
                onsets[row] = np.quantile(pooled[firing], ONSET_QUANTILE)
    return onsets


def _thresholds(rates_hz: Floats, levels: Floats, usual: Floats) -> Floats:
    """The level that best parts each unit's firing from its silence, while its function is alone."""
    thresholds, tried = np.zeros(len(usual)), np.arange(1, 1.1 / THRESHOLD_STEP) * THRESHOLD_STEP
    for row, function in enumerate(usual.argmax(axis=1)):
        alone = levels.sum(axis=1) == levels[:, function]
        due = levels[alone, function] > tried[:, None]
        errors = np.sum(due != (rates_hz[alone, row] > 0), axis=1)
        best = tried[errors == errors.min()]
        if best[-1] - best[0] < MOST_DOUBT:
            thresholds[row] = best.mean()
    return thresholds
