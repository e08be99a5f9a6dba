"""From a decoder's discharges to the effort of each function, or without any, of each site."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.effort.bout import FIRM_EFFORT, Bout
from edge.effort.estimator import Estimator
from edge.effort.fallback import Fallback
from edge.effort.recruitment import Recruit, recruits_of
from edge.effort.slew import IN_USE, SlewLimit
from edge.effort.tonic import TonicUnits, share_of

LEAST_VOLUNTARY = 0.1  # of the calibration's drive, however much of it is tonic


def name_units(unit_ids: frozenset[int]) -> str:
    return f"unit{'s' * (len(unit_ids) > 1)} {', '.join(map(str, sorted(unit_ids)))}"


def site_names(n_sites: int) -> tuple[str, ...]:
    return tuple(f"site {k}" for k in range(n_sites)) if n_sites > 1 else ("effort",)


def _share_of_a_function(model: AnyModel, unit_ids: Iterable[int]) -> float:
    """The most that those units give of any one function."""
    assert model.functions
    numbers = [unit.unit_id for unit in model.units]
    rates_hz = np.array([unit.rate_hz for unit in model.units]) * np.isin(numbers, list(unit_ids))
    totals = rates_hz @ model.functions.weights_of(numbers)
    return float(np.max(totals / model.functions.knots[-1].clip(1e-9)))


class _Site:
    def __init__(self, model: AnyModel, by_function: bool) -> None:
        self.rest = TonicUnits(model, _share_of_a_function if by_function else share_of)
        self.bout, self.fallback = Bout(), Fallback(model.resting_power)
        self.revise(model)

    def revise(self, model: AnyModel) -> None:
        self.model = model
        self.rest.revise(model)
        self.driving = frozenset(model.driving_ids)
        voluntary = max(1 - share_of(model, self.rest.tonic), LEAST_VOLUNTARY)
        self.voluntary_hz = model.drive_hz * voluntary
        usual_hz = sum(unit.rate_hz for unit in model.units if unit.unit_id in self.driving)
        self.scale = (
            usual_hz / model.drive_hz or 1.0
        )  # the effort when all fire at their usual rates

    @property
    def cause(self) -> str:
        if self.fallback.weight > 0:
            return "the signal stays strong, though no unit explains it"
        firing = self.rest.firing - self.rest.tonic
        return f"{name_units(firing)} keep{'s' * (len(firing) == 1)} firing" if firing else ""


class UnitEfforts:
    """`may_learn_rest` is cleared while a light effort holds or closes the hand.

    The amplitude can take over only a site's effort, since it cannot tell which function is meant.
    """

    def __init__(
        self, models: Sequence[AnyModel], functions: Sequence[str] = (), *, fallback: bool = True
    ) -> None:
        self.names = tuple(functions) or site_names(len(models))
        self.values = self.firm_s = (0.0,) * len(self.names)
        self.may_learn_rest = True
        self.news: list[str] = []  # of the last block, for the log
        self._by_function, self._may_fall_back = bool(functions), fallback and not functions
        self._sites = [_Site(model, self._by_function) for model in models]
        self._columns = list(range(len(models)))
        if functions and models[0].functions:
            self._columns = [models[0].functions.names.index(name) for name in functions]
        self._slew_limits = [SlewLimit() for _ in self._columns]
        self._estimator = Estimator(self._recruits(), len(models))

    @property
    def cause(self) -> str:
        """What the strongest effort comes from."""
        k = self.values.index(max(self.values))
        if self._by_function:
            return f"{self.names[k]} stays active"
        cause = self._sites[k].cause if self._sites else ""
        return f"at site {k}, {cause}" if cause and len(self._sites) > 1 else cause

    @property
    def by_amplitude(self) -> bool:
        """Whether the amplitude is taking over from some site's units."""
        return any(site.fallback.active for site in self._sites)

    @property
    def amplitude_share(self) -> float:
        return max((site.fallback.weight for site in self._sites), default=0.0)

    def interrupt(self) -> None:
        """What came before a fault is no evidence for a command after it."""
        self.firm_s = (0.0,) * len(self.names)
        for site in self._sites:
            site.bout.end()

    def revise(self, models: Sequence[AnyModel]) -> None:
        changed = [site.model is not model for site, model in zip(self._sites, models, strict=True)]
        for site, model in zip(self._sites, models, strict=True):
            site.revise(model)
        self._estimator.revise(self._recruits())
        for k, slew_limit in enumerate(self._slew_limits):
            if self._by_function or changed[k]:
                slew_limit.begin(self.values[k])

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        blanked: Sequence[int] = (),
        nonphysiological: Sequence[int] = (),
    ) -> list[float]:
        """Account for the block that the decoder has just taken. Returns the onsets that counted.

        A `blanked` site gives no evidence. A `nonphysiological` site has no amplitude.
        """
        self.news.clear()
        onsets_s: list[float] = []
        columns = (found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist())
        rows = list(zip(*columns, strict=True))
        for k, site in enumerate(self._sites):
            if k in blanked:
                site.fallback.skip(elapsed_s)
                if k in nonphysiological:
                    site.fallback.hold_off()
                continue
            own = [(unit, onset_s) for where, unit, onset_s in rows if where == k]
            onsets_s += [onset_s for _, onset_s in own]
            self._hear(k, [unit for unit, _ in own], elapsed_s)
        self._estimator.advance(found, elapsed_s, blanked)
        if len(blanked) < len(self._sites):
            if self._by_function:
                self._update_functions(decoder, elapsed_s)
            else:
                self._update_sites(decoder, elapsed_s, blanked, nonphysiological)
        return onsets_s

    def _recruits(self) -> list[list[Recruit]]:
        models, tonic = [s.model for s in self._sites], [s.rest.tonic for s in self._sites]
        return recruits_of(models, self._by_function, tonic)

    def _hear(self, k: int, unit_ids: list[int], elapsed_s: float) -> None:
        site = self._sites[k]
        if site.rest.advance(unit_ids, elapsed_s, self.may_learn_rest):
            site.revise(site.model)
            self._estimator.revise(self._recruits())
            tonic, where = site.rest.tonic, f" of site {k}" * (len(self._sites) > 1)
            level = f"includes {name_units(tonic)}" if tonic else "is silence again"
            self.news.append(f"the rest level{where} {level}")
        n_voluntary = sum(unit in site.driving and unit not in site.rest.tonic for unit in unit_ids)
        site.bout.advance(n_voluntary, elapsed_s, site.voluntary_hz)

    def _update_functions(self, decoder: Decoder, elapsed_s: float) -> None:
        efforts, power = self._estimator.efforts, float(decoder.power.mean())
        self.values = tuple(
            slew_limit.limit(efforts[k], power, elapsed_s, efforts[k] < IN_USE)
            for k, slew_limit in zip(self._columns, self._slew_limits, strict=True)
        )
        lasted = zip(self.firm_s, self.values, strict=True)
        self.firm_s = tuple((firm_s + elapsed_s) * (now >= FIRM_EFFORT) for firm_s, now in lasted)

    def _update_sites(
        self,
        decoder: Decoder,
        elapsed_s: float,
        blanked: Sequence[int],
        nonphysiological: Sequence[int],
    ) -> None:
        values, efforts = list(self.values), self._estimator.efforts
        powers, unexplained = decoder.power.tolist(), decoder.unexplained.tolist()
        for k, site in enumerate(self._sites):
            if k in blanked:
                continue
            value, muscle = site.scale * efforts[k], k not in nonphysiological
            if self._may_fall_back:
                value = site.fallback.blend(value, powers[k], unexplained[k], elapsed_s, muscle)
            values[k] = self._slew_limits[k].limit(value, powers[k], elapsed_s, efforts[k] < IN_USE)
        self.values = tuple(values)
        self.firm_s = tuple(site.bout.firm_s for site in self._sites)
