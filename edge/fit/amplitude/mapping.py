"""The map of functions for amplitudes: their patterns, and whether several may be active at once."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.decode.amplitude.model import AmplitudeModel
from edge.decode.function_map import LEVELS, Floats, FunctionMap
from edge.decode.model import AnyModel
from edge.decode.patterns import OF_INPUTS, Patterns
from edge.effort.amplitudes import without_dead_zone
from edge.effort.reader import ROWS_HZ
from edge.effort.recognition import Recogniser, joined
from edge.fit.amplitude.patterns import fit_patterns
from edge.fit.regression import RidgeFit
from edge.fit.validation import ACTIVE, folds, judge, require_still_at_rest

# Functions may run at once if each stays under this effort, for nearly all of the others' prompts.
# It is well under the threshold of rest, since the next sitting has more crosstalk than this one.
APART, APART_QUANTILE = 0.6 * ACTIVE, 0.98


class AmplitudeFit:
    """`scale` and `ridge` are those of the regression, which serves functions that run at once."""

    def __init__(
        self,
        models: Sequence[AnyModel],
        names: tuple[str, ...],
        scale: Floats,
        ridge: float,
        smoothing_s: float,
    ) -> None:
        self._names, self._scale, self._ridge, self._smoothing_s = names, scale, ridge, smoothing_s
        self._channels = [_channels(model) for model in models]
        self._firsts = list(accumulate(map(len, self._channels), initial=0))
        self._earlier = _earlier(models, names)

    def maps(
        self, amplitudes_uv: Floats, levels: Floats, simultaneous: bool, source: str
    ) -> list[FunctionMap]:
        """One for each site. `amplitudes_uv` is (rows, 2, inputs of all sites)."""
        tests = [(own, self._fit(amplitudes_uv[~own], levels[~own])) for own in folds(len(levels))]
        unasked = np.zeros_like(levels)
        for own, one in tests:
            unasked[own] = (amplitudes_uv[own, 0] @ one.weights - one.offset) * (levels[own] == 0)
        apart = all(
            np.quantile(unasked[asked > 0].max(axis=1), APART_QUANTILE) < APART
            for asked in levels.T
        )
        simultaneous = len(self._names) > 1 and (simultaneous or apart)
        efforts = np.zeros_like(levels)
        for own, one in tests:
            efforts[own] = _efforts(_allowing(one, simultaneous), amplitudes_uv[own])
        scores = judge(efforts, levels, source)
        require_still_at_rest(efforts, levels, self._names)
        whole = replace(_allowing(self._fit(amplitudes_uv, levels), simultaneous), **vars(scores))
        return [self._of_site(whole, k) for k in range(len(self._channels))]

    def _fit(self, amplitudes_uv: Floats, levels: Floats) -> FunctionMap:
        """As if all inputs were one site's, and with no scores yet."""
        parts = zip(self._channels, self._firsts, strict=False)
        channel = np.concatenate([np.where(own < 0, -1, own + first) for own, first in parts])
        patterns = fit_patterns(amplitudes_uv, levels, channel, self._smoothing_s, self._earlier)
        fit = RidgeFit(amplitudes_uv[:, 0] / self._scale, levels, self._ridge, bent=False)
        weights, usual = (
            fit.weights / self._scale[:, None] / fit.knots[-1],
            fit.usual * self._scale[:, None],
        )
        n, n_functions = weights.shape
        return FunctionMap(
            self._names,
            np.arange(n),
            weights,
            usual,
            onsets=np.ones(n),
            thresholds=np.zeros((2, n)),
            prompted=usual.argmax(axis=1),
            total=np.zeros(n_functions),
            offset=patterns.rest_uv @ weights,
            knots=np.outer(LEVELS, np.ones(n_functions)),
            r2=np.zeros(n_functions),
            crosstalk=np.eye(n_functions),
            patterns=patterns,
        )

    def _of_site(self, whole: FunctionMap, site: int) -> FunctionMap:
        assert whole.patterns
        own = slice(*self._firsts[site : site + 2])
        parts = {name: getattr(whole.patterns, name)[own] for name in OF_INPUTS}
        parts["channel"] = self._channels[site]
        return replace(
            whole,
            **{
                name: getattr(whole, name)[own]
                for name in ("weights", "usual", "onsets", "prompted")
            },
            inputs=np.arange(own.stop - own.start),
            thresholds=whole.thresholds[:, own],
            offset=parts["rest_uv"] @ whole.weights[own],
            patterns=replace(whole.patterns, **parts),
        )


def _channels(model: AnyModel) -> NDArray[np.int64]:
    """Of each input, or -1."""
    assert isinstance(model, AmplitudeModel)
    return np.tile(np.where(model.usable, np.arange(model.n_channels), -1), len(model.edges_hz) - 1)


def _earlier(models: Sequence[AnyModel], names: Sequence[str]) -> Patterns | None:
    """Those of a model that is refitted, over all sites, and with the functions in this order."""
    maps = [model.functions for model in models if model.functions]
    if not (maps and maps[0].patterns):
        return None
    if set(names) != set(maps[0].names):
        raise InputError(
            f"the earlier model has the functions {', '.join(maps[0].names)}; "
            "prompt for just those, or fit afresh"
        )
    levels = maps[0].patterns.levels[:, [maps[0].names.index(name) for name in names]]
    return replace(maps[0].patterns, scatter=joined(maps, "scatter"), levels=levels)


def _allowing(whole: FunctionMap, simultaneous: bool) -> FunctionMap:
    assert whole.patterns
    return replace(whole, patterns=replace(whole.patterns, simultaneous=simultaneous))


def _efforts(whole: FunctionMap, amplitudes_uv: Floats) -> Floats:
    """As the service makes them."""
    recogniser = Recogniser([whole])
    rows = [
        recogniser.efforts(quick, slow, 1 / ROWS_HZ, holding=False) for quick, slow in amplitudes_uv
    ]
    return np.vectorize(without_dead_zone, otypes=[float])(rows)
