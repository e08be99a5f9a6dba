"""From a decoder's output to the effort of each named function."""

import math
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from edge.decode.decoder import Decoder, Discharges, Metered
from edge.decode.function_map import Floats, FunctionMap, effort_of
from edge.decode.model import AnyModel
from edge.effort.drive import FIRM_EFFORT
from edge.effort.rates import RIPPLE, UnitRates, follow, ripple_of
from edge.effort.sites import by_site, rest_news
from edge.effort.slew import IN_USE, SlewLimit
from edge.effort.tonic import TonicUnits

AMPLITUDE_S = 0.045  # each of two stages: with `follow`, the delay of the units' rates
SETTLING_S = 0.25  # after the start, in which filters and amplifiers ring
DEAD_ZONE = 0.02
MOST = 3.0


def map_of(model: AnyModel) -> FunctionMap:
    assert model.functions
    return model.functions


class Inputs:
    """One site's inputs to its map: each unit's rate in Hz, or each amplitude in µV."""

    def __init__(self, model: AnyModel, site: int, amplitude_s: float = AMPLITUDE_S) -> None:
        self.rates = UnitRates(model.units) if model.has_units else None
        self._site, self._amplitude_s, self._heard_s = site, amplitude_s, 0.0
        self._stages: Floats | None = None

    def advance(self, decoder: Decoder, unit_ids: Iterable[int], elapsed_s: float) -> Floats | None:
        """None while there is nothing to go by."""
        if self.rates:
            return self.rates.advance(unit_ids, elapsed_s)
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


class _SiteInputs:
    def __init__(self, model: AnyModel, site: int, amplitude_s: float) -> None:
        self.inputs, self.rest = Inputs(model, site, amplitude_s), TonicUnits(model, self._share)
        self.part = np.zeros(len(map_of(model).names))
        self.revise(model)

    def revise(self, model: AnyModel) -> None:
        self.model, functions = model, map_of(model)
        self._numbers = [unit.unit_id for unit in model.units] or functions.inputs.tolist()
        self.weights = functions.weights_of(self._numbers)
        self.rest.revise(model)
        if self.inputs.rates:
            self.inputs.rates.revise(model.units)

    def _share(self, model: AnyModel, unit_ids: Iterable[int]) -> float:
        """The most that those units give of any one function."""
        rates_hz = np.array([unit.rate_hz for unit in model.units])
        own = np.isin(self._numbers, list(unit_ids))
        return float(np.max((rates_hz * own) @ self.weights / map_of(model).knots[-1].clip(1e-9)))


class FunctionEfforts:
    """As `Efforts`, with a value for each of `names`, which by default are all the functions."""

    by_amplitude = (
        False  # nothing takes over, since one amplitude cannot tell which function is meant
    )

    def __init__(
        self,
        models: Sequence[AnyModel],
        names: Sequence[str] = (),
        amplitude_s: float = AMPLITUDE_S,
    ) -> None:
        functions = map_of(models[0])
        self.names = tuple(names) or functions.names
        self.values = self.firm_s = (0.0,) * len(self.names)
        self.amplitude_share = float(not models[0].has_units)
        self.may_learn_rest = True
        self.news: list[str] = []
        self._sites = [_SiteInputs(model, k, amplitude_s) for k, model in enumerate(models)]
        self._columns = [functions.names.index(name) for name in self.names]
        self._knots: list[list[float]] = functions.knots.T[self._columns].tolist()
        self._ripples = self._ripples_of(models)
        self._smooth, self._slew_limits = [0.0] * len(self.names), [SlewLimit() for _ in self.names]

    @property
    def cause(self) -> str:
        return f"{self.names[self.values.index(max(self.values))]} stays active"

    def interrupt(self) -> None:
        self.firm_s = (0.0,) * len(self.names)
        for site in self._sites:
            if site.inputs.rates:
                site.inputs.rates.lose_track()

    def revise(self, models: Sequence[AnyModel]) -> None:
        for site, model in zip(self._sites, models, strict=True):
            site.revise(model)
        self._ripples = self._ripples_of(models)
        for slew_limit, value in zip(self._slew_limits, self.values, strict=True):
            slew_limit.begin(value)

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        blanked: Sequence[int] = (),
        nonphysiological: Sequence[int] = (),
    ) -> list[float]:
        self.news.clear()
        onsets_s = []
        for k, (site, rows) in enumerate(
            zip(self._sites, by_site(found, len(self._sites)), strict=True)
        ):
            if k in blanked:
                if site.inputs.rates:
                    site.inputs.rates.skip(elapsed_s)
                continue
            units = [unit for unit, _ in rows]
            onsets_s += [onset_s for _, onset_s in rows]
            if site.model.has_units and site.rest.advance(units, elapsed_s, self.may_learn_rest):
                self.news.append(rest_news(site.rest.tonic, k, len(self._sites)))
            inputs = site.inputs.advance(
                decoder, (u for u in units if u not in site.rest.tonic), elapsed_s
            )
            if inputs is not None:
                site.part = inputs @ site.weights - map_of(site.model).offset
        if len(blanked) < len(self._sites):
            self._update(elapsed_s, float(decoder.power.mean()))
        return onsets_s

    def _ripples_of(self, models: Sequence[AnyModel]) -> list[float]:
        """A function of few inputs is less steady."""
        weights = np.vstack([site.weights for site in self._sites])[:, self._columns]
        counts = np.sum(weights > weights.max(axis=0) / 4, axis=0).tolist()
        return [ripple_of(n) if models[0].has_units else RIPPLE for n in counts]

    def _update(self, elapsed_s: float, power: float) -> None:
        totals = np.sum([site.part for site in self._sites], axis=0)[self._columns].tolist()
        values = []
        for k, (total, knots) in enumerate(zip(totals, self._knots, strict=True)):
            level = min(max(effort_of(total, knots) - DEAD_ZONE, 0) / (1 - DEAD_ZONE), MOST)
            self._smooth[k] = value = follow(self._smooth[k], level, elapsed_s, self._ripples[k])
            values.append(self._slew_limits[k].limit(value, power, elapsed_s, level < IN_USE))
        lasted = zip(self.firm_s, values, strict=True)
        self.firm_s = tuple(
            (firm_s + elapsed_s) * (value >= FIRM_EFFORT) for firm_s, value in lasted
        )
        self.values = tuple(values)
