"""From the channels' amplitudes to the effort of each function, for models that have no units."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from edge.decode.decoder import Decoder, Discharges, Metered
from edge.decode.function_map import Floats, FunctionMap, effort_of
from edge.decode.model import AnyModel
from edge.effort.bout import firm_for
from edge.effort.quality import SiteQuality

AMPLITUDE_S = 0.045  # each of two stages: with `follow`, about the delay of the units' efforts
SETTLING_S = 0.25  # after the start, in which filters and amplifiers ring
DEAD_ZONE = 0.02
MOST = 3.0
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

    def __init__(self, site: int, amplitude_s: float = AMPLITUDE_S) -> None:
        self._site, self._amplitude_s, self._heard_s = site, amplitude_s, 0.0
        self._stages: Floats | None = None

    def advance(self, decoder: Decoder, elapsed_s: float) -> Floats | None:
        """None while there is nothing to go by."""
        self._heard_s += elapsed_s
        levels_uv = cast(Metered, decoder).levels_uv[self._site]
        if self._heard_s < SETTLING_S:
            return None
        if self._stages is None:
            self._stages = np.array([levels_uv, levels_uv])
        (first, second), gain = self._stages, 1 - math.exp(-elapsed_s / self._amplitude_s)
        first += gain * (levels_uv - first)
        second += gain * (first - second)
        return np.asarray(second)


class AmplitudeEfforts:
    """As `UnitEfforts`, with a value for each of `names`."""

    by_amplitude = False  # since it takes over from nothing

    def __init__(
        self, models: Sequence[AnyModel], names: Sequence[str], amplitude_s: float = AMPLITUDE_S
    ) -> None:
        maps, self.names = [map_of(model) for model in models], tuple(names)
        self.values = self.firm_s = (0.0,) * len(self.names)
        self.may_learn_rest = True
        self.news: list[str] = []
        self._envelopes = [Envelopes(k, amplitude_s) for k in range(len(models))]
        self._weights = [one.weights_of(one.inputs.tolist()) for one in maps]
        self._offsets = np.array([one.offset for one in maps])
        self._parts = np.zeros_like(self._offsets)
        self._columns = [maps[0].names.index(name) for name in self.names]
        self._knots: list[list[float]] = maps[0].knots.T[self._columns].tolist()

    @property
    def cause(self) -> str:
        return f"{self.names[self.values.index(max(self.values))]} stays active"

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
        blanked = [k for k, quality in enumerate(qualities) if quality.blanked]
        for k, envelopes in enumerate(self._envelopes):
            if k not in blanked and (inputs := envelopes.advance(decoder, elapsed_s)) is not None:
                self._parts[k] = inputs @ self._weights[k] - self._offsets[k]
        if len(blanked) < len(self._envelopes):
            totals = self._parts.sum(axis=0)[self._columns].tolist()
            self.values = tuple(
                follow(value, _level(total, knots), elapsed_s)
                for value, total, knots in zip(self.values, totals, self._knots, strict=True)
            )
            self.firm_s = firm_for(self.firm_s, self.values, elapsed_s)
        return []


def _level(total: float, knots: list[float]) -> float:
    return min(max(effort_of(total, knots) - DEAD_ZONE, 0) / (1 - DEAD_ZONE), MOST)
