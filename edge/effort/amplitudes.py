"""From the channels' amplitudes to the effort of each function, for models that have no units."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import cast

import numpy as np

from edge.decode.decoder import Decoder, Discharges, Metered
from edge.decode.function_map import Floats, FunctionMap, effort_of
from edge.decode.model import AnyModel
from edge.effort.bout import firm_for
from edge.effort.quality import SiteQuality
from edge.effort.recognition import Recogniser

AMPLITUDE_S = 0.037  # each of two stages, which is no later than a window of 200 ms
SLOW_AMPLITUDE_S = 0.15  # a third stage. The fitting weighs its steadiness against its delay
SETTLING_S = 0.05  # after the start, in which the filters ring
OLDER_MODEL = (
    "this model of amplitudes does not decide on rest, and may move the hand unasked; fit it anew"
)
MOVED = (
    "the electrodes seem to have moved, so movements that no longer fit are ignored; "
    "put them back, or refit on the page or with `myoedge calibrate -c --refit`"
)
DEAD_ZONE = 0.02
MOST = 3.0
# Older models, which have no patterns, keep their own smoothing.
OLDER_AMPLITUDE_S, OLDER_SETTLING_S = 0.045, 0.25
SLOW_S, FAST_S = 0.25, 0.01
# A ripple at rest, and how it grows for each 1 of effort. A larger change is followed at FAST_S.
LEAST_RIPPLE, RIPPLE = 0.06, 0.33


def map_of(model: AnyModel) -> FunctionMap:
    assert model.functions
    return model.functions


def follow(value: float, target: float, elapsed_s: float) -> float:
    """One step of a low-pass that is slow on a ripple, and fast on a change."""
    change = (target - value) / (LEAST_RIPPLE + RIPPLE * value)
    per_s = min(1 / SLOW_S + change**4 / FAST_S, 1 / FAST_S)
    return target + (value - target) * math.exp(-per_s * elapsed_s)


class Envelopes:
    """One site's smoothed amplitudes, in µV."""

    def __init__(self, site: int, amplitude_s: float, settling_s: float = SETTLING_S) -> None:
        self._site, self._amplitude_s, self._heard_s = site, amplitude_s, -settling_s
        self._stages: Floats | None = None

    def advance(self, decoder: Decoder, elapsed_s: float) -> Floats | None:
        """Rows of quick and slow amplitudes, or None while there is nothing to go by."""
        self._heard_s += elapsed_s
        levels_uv = cast(Metered, decoder).levels_uv[self._site]
        if self._heard_s < 0:
            return None
        if self._stages is None:
            self._stages = np.array([levels_uv] * 3)
        (first, quick, slow), gain = self._stages, 1 - math.exp(-elapsed_s / self._amplitude_s)
        first += gain * (levels_uv - first)
        quick += gain * (first - quick)
        slow += (1 - math.exp(-elapsed_s / SLOW_AMPLITUDE_S)) * (quick - slow)
        return self._stages[1:]


class AmplitudeEfforts:
    """As `UnitEfforts`, with a value for each of `names`."""

    by_amplitude = False  # since it takes over from nothing
    of_units = ()

    def __init__(self, models: Sequence[AnyModel], names: Sequence[str]) -> None:
        maps, self.names = [map_of(model) for model in models], tuple(names)
        self.values = self.firm_s = (0.0,) * len(self.names)
        self.hand_in_use = False
        self.news: list[str] = []
        patterns = maps[0].patterns
        self._recogniser = Recogniser(maps) if patterns else None
        spans_s = (patterns.smoothing_s,) if patterns else (OLDER_AMPLITUDE_S, OLDER_SETTLING_S)
        self._envelopes = [Envelopes(k, *spans_s) for k in range(len(models))]
        self._weights = np.vstack([one.weights_of(one.inputs.tolist()) for one in maps])
        self._offset = np.sum([one.offset for one in maps], axis=0)
        self._amplitudes_uv = np.full(
            (2, len(self._weights)), np.nan
        )  # a blanked site's stand still
        self._firsts = list(accumulate((len(one.inputs) for one in maps), initial=0))
        self._columns = [maps[0].names.index(name) for name in self.names]
        self._knots: list[list[float]] = maps[0].knots.T.tolist()

    @property
    def cause(self) -> str:
        return f"{self.names[self.values.index(max(self.values))]} stays active"

    @property
    def warning(self) -> str:
        """What the wearer should do something about, with the remedy."""
        if not self._recogniser:
            return OLDER_MODEL
        return MOVED if self._recogniser.moved else ""

    def interrupt(self) -> None:
        self.firm_s = (0.0,) * len(self.names)

    def revise(self, models: Sequence[AnyModel]) -> None:
        """The learner revises only units."""

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        qualities: Sequence[SiteQuality],
    ) -> list[float]:
        heard = [k for k, quality in enumerate(qualities) if not quality.blanked]
        for k in heard:
            if (own_uv := self._envelopes[k].advance(decoder, elapsed_s)) is not None:
                self._amplitudes_uv[:, self._firsts[k] : self._firsts[k + 1]] = own_uv
        if heard and not math.isnan(self._amplitudes_uv.sum()):
            self.values = tuple(self._efforts(elapsed_s))
            self.firm_s = firm_for(self.firm_s, self.values, elapsed_s)
        return []

    def _efforts(self, elapsed_s: float) -> list[float]:
        quick_uv, slow_uv = self._amplitudes_uv
        if self._recogniser:
            efforts = self._recogniser.efforts(quick_uv, slow_uv, elapsed_s, self.hand_in_use)
            return [without_dead_zone(effort) for effort in efforts[self._columns].tolist()]
        totals = (quick_uv @ self._weights - self._offset).tolist()
        return [
            follow(value, without_dead_zone(effort_of(totals[k], self._knots[k])), elapsed_s)
            for value, k in zip(self.values, self._columns, strict=True)
        ]


def without_dead_zone(effort: float) -> float:
    return min(max(effort - DEAD_ZONE, 0) / (1 - DEAD_ZONE), MOST)
