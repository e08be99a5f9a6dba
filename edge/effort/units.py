"""From a decoder's discharges to the effort of each function, or without any, of each site."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.effort.bout import Bout, firm_for
from edge.effort.corroboration import IN_USE, Corroboration, Witness
from edge.effort.estimator import Estimator
from edge.effort.quality import SiteQuality
from edge.effort.recruitment import Recruit, recruits_of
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
        self.bout = Bout()
        self.revise(model)

    def revise(self, model: AnyModel) -> None:
        self.model = model
        self.rest.revise(model)
        self.driving = frozenset(model.driving_ids)
        voluntary = max(1 - share_of(model, self.rest.tonic), LEAST_VOLUNTARY)
        self.voluntary_hz = model.drive_hz * voluntary
        usual_hz = sum(unit.rate_hz for unit in model.units if unit.unit_id in self.driving)
        self.scale = usual_hz / model.drive_hz or 1.0  # the effort at their usual rates

    def witness(self, quality: SiteQuality, power: float, unexplained: float) -> Witness:
        resting = self.model.resting_power
        slow = power if quality.slow_power is None else quality.slow_power
        least = min(slow, (power - resting) / (1 - resting))
        return Witness(slow, least, unexplained, quality.clean_s)


class UnitEfforts(ABC):
    """`of_units` are the efforts by the discharges alone, and `values` are those after the check
    against loudness. `hand_in_use` is set while an effort holds or closes the hand, however light.
    """

    by_amplitude = False  # whether the amplitude has taken over from some site's units
    warning = ""  # `Trust` speaks for units

    def __init__(self, models: Sequence[AnyModel], names: Sequence[str], by_function: bool) -> None:
        self.names, self._by_function = tuple(names), by_function
        self.values = self.of_units = self.firm_s = (0.0,) * len(self.names)
        self.hand_in_use = False
        self.news: list[str] = []  # of the last block, for the log
        self._sites = [_Site(model, by_function) for model in models]
        self._corroborations: list[Corroboration] = []
        self._estimator = Estimator(self._recruits(), len(models))

    @property
    @abstractmethod
    def cause(self) -> str:
        """What the strongest effort comes from."""

    def interrupt(self) -> None:
        """What came before a fault is no evidence for a command after it."""
        self.firm_s = (0.0,) * len(self.names)
        for site in self._sites:
            site.bout.end()

    def revise(self, models: Sequence[AnyModel]) -> None:
        for site, model in zip(self._sites, models, strict=True):
            site.revise(model)
        self._estimator.revise(self._recruits())
        for corroboration in self._corroborations:
            corroboration.revise()

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        qualities: Sequence[SiteQuality],
    ) -> list[float]:
        """Account for the block that the decoder has just taken. Returns the onsets that counted."""
        self.news.clear()
        onsets_s: list[float] = []
        columns = (found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist())
        rows, heard = list(zip(*columns, strict=True)), {}
        powers, unexplained = decoder.power.tolist(), decoder.unexplained.tolist()
        for k, (site, quality) in enumerate(zip(self._sites, qualities, strict=True)):
            if not quality.blanked:
                own = [(unit, onset_s) for where, unit, onset_s in rows if where == k]
                onsets_s += [onset_s for _, onset_s in own]
                self._hear(k, [unit for unit, _ in own], elapsed_s)
                heard[k] = site.witness(quality, powers[k], unexplained[k])
        self._estimator.advance(found, elapsed_s, set(range(len(qualities))) - set(heard))
        if heard:
            self._update(heard, elapsed_s)
        return onsets_s

    @abstractmethod
    def _update(self, heard: dict[int, Witness], elapsed_s: float) -> None:
        """Set `of_units`, `values` and `firm_s`. A blanked site is not `heard`."""

    def _recruits(self) -> list[list[Recruit]]:
        models, tonic = [s.model for s in self._sites], [s.rest.tonic for s in self._sites]
        return recruits_of(models, self._by_function, tonic)

    def _hear(self, k: int, unit_ids: list[int], elapsed_s: float) -> None:
        site = self._sites[k]
        if site.rest.advance(unit_ids, elapsed_s, not self.hand_in_use):
            site.revise(site.model)
            self._estimator.revise(self._recruits())
            tonic, where = site.rest.tonic, f" of site {k}" * (len(self._sites) > 1)
            level = f"includes {name_units(tonic)}" if tonic else "is silence again"
            self.news.append(f"the rest level{where} {level}")


class SiteEfforts(UnitEfforts):
    """An effort for each site's pooled units."""

    def __init__(self, models: Sequence[AnyModel], *, fallback: bool = True) -> None:
        super().__init__(models, site_names(len(models)), by_function=False)
        self._corroborations = [Corroboration(1, fallback) for _ in models]

    @property
    def cause(self) -> str:
        if not self._sites:
            return ""
        k = self.values.index(max(self.values))
        where, rest = f"at site {k}, " * (len(self._sites) > 1), self._sites[k].rest
        if self._corroborations[k].by_amplitude:
            return f"{where}the signal stays strong, though no unit explains it"
        if firing := rest.firing - rest.tonic:
            return f"{where}{name_units(firing)} keep{'s' * (len(firing) == 1)} firing"
        return ""

    def _hear(self, k: int, unit_ids: list[int], elapsed_s: float) -> None:
        super()._hear(k, unit_ids, elapsed_s)
        site = self._sites[k]
        n_voluntary = sum(unit in site.driving and unit not in site.rest.tonic for unit in unit_ids)
        site.bout.advance(n_voluntary, elapsed_s, site.voluntary_hz)

    def _update(self, heard: dict[int, Witness], elapsed_s: float) -> None:
        efforts = self._estimator.efforts
        self.of_units = tuple(site.scale * efforts[k] for k, site in enumerate(self._sites))
        for k, witness in heard.items():
            self._corroborations[k].follow([self.of_units[k]], witness, elapsed_s)
        self.values = tuple(one.efforts[0] for one in self._corroborations)
        self.by_amplitude = any(one.by_amplitude for one in self._corroborations)
        self.firm_s = tuple(
            site.bout.firm_s if value >= IN_USE else 0.0
            for site, value in zip(self._sites, self.values, strict=True)
        )


class FunctionEfforts(UnitEfforts):
    """An effort for each named function. The amplitude cannot tell which is meant, so never leads."""

    def __init__(self, models: Sequence[AnyModel], names: Sequence[str]) -> None:
        super().__init__(models, names, by_function=True)
        assert models[0].functions
        self._columns = [models[0].functions.names.index(name) for name in names]
        self._corroborations = [Corroboration(len(names), fallback=False)]

    @property
    def cause(self) -> str:
        return f"{self.names[self.values.index(max(self.values))]} stays active"

    def _update(self, heard: dict[int, Witness], elapsed_s: float) -> None:
        efforts, (corroboration,) = self._estimator.efforts, self._corroborations
        self.of_units = tuple(efforts[k] for k in self._columns)
        witness = Witness(*(sum(each) / len(heard) for each in zip(*heard.values(), strict=True)))
        corroboration.follow(self.of_units, witness, elapsed_s)
        self.values = tuple(corroboration.efforts)
        self.firm_s = firm_for(self.firm_s, self.values, elapsed_s)
