"""From a decoder's output to the effort at each site."""

from collections.abc import Sequence

from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel, MotorUnit
from edge.effort.drive import NeuralDrive
from edge.effort.fallback import Fallback
from edge.effort.slew import SlewLimit
from edge.effort.tonic import TonicUnits, share_of


def name_units(unit_ids: frozenset[int]) -> str:
    return f"unit{'s' * (len(unit_ids) > 1)} {', '.join(map(str, sorted(unit_ids)))}"


def _driving(model: AnyModel) -> list[MotorUnit]:
    driving = model.driving_ids
    return [unit for unit in model.units if unit.unit_id in driving]


def by_site(found: Discharges, n_sites: int) -> list[list[tuple[int, float]]]:
    """Each site's discharges, as units and onsets."""
    sites: list[list[tuple[int, float]]] = [[] for _ in range(n_sites)]
    if len(found):
        rows = zip(found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist(), strict=True)
        for k, unit, onset_s in rows:
            sites[k].append((unit, onset_s))
    return sites


def rest_news(tonic: frozenset[int], site: int, n_sites: int) -> str:
    level = f"includes {name_units(tonic)}" if tonic else "is silence again"
    return f"the rest level{f' of site {site}' * (n_sites > 1)} {level}"


def site_names(n_sites: int) -> tuple[str, ...]:
    return tuple(f"site {k}" for k in range(n_sites)) if n_sites > 1 else ("effort",)


class SiteEffort:
    def __init__(self, model: AnyModel) -> None:
        self.value = 0.0
        self.drive, self.rest = NeuralDrive(_driving(model), model.drive_hz), TonicUnits(model)
        self.fallback = Fallback(model.resting_power)
        self.driving, self._model = frozenset(model.driving_ids), model
        self.slew_limit = SlewLimit()
        self.rescale()

    def rescale(self) -> None:
        self.drive.reference_hz = self._voluntary_hz()

    def revise(self, model: AnyModel) -> None:
        if model is not self._model:
            self.driving, self._model = frozenset(model.driving_ids), model
            self.rest.revise(model)
            self.drive.revise(_driving(model), self._voluntary_hz())
            self.slew_limit.begin(self.value)

    def _voluntary_hz(self) -> float:
        """The units that are not tonic still give 1 at the effort of the calibration."""
        return self._model.drive_hz * max(1 - share_of(self._model, self.rest.tonic), 0.1)

    @property
    def cause(self) -> str:
        """What the effort comes from."""
        if self.fallback.weight > 0:
            return "the signal stays strong, though no unit explains it"
        firing = self.rest.firing - self.rest.tonic
        return f"{name_units(firing)} keep{'s' * (len(firing) == 1)} firing" if firing else ""


class Efforts:
    """`may_learn_rest` may be cleared from another thread, while a light effort holds the hand."""

    def __init__(self, models: Sequence[AnyModel], *, fallback: bool = True) -> None:
        self.sites = [SiteEffort(model) for model in models]
        self.names = site_names(len(models))
        self.may_learn_rest = True
        self.news: list[str] = []  # of the last block, for the log
        self._may_fall_back = fallback

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(site.value for site in self.sites) or (0.0,)  # before the first fitting

    @property
    def firm_s(self) -> tuple[float, ...]:
        return tuple(site.drive.firm_s for site in self.sites)

    @property
    def cause(self) -> str:
        """What the strongest effort comes from."""
        values = self.values
        k = values.index(max(values))
        cause = self.sites[k].cause if self.sites else ""
        return f"at site {k}, {cause}" if cause and len(values) > 1 else cause

    @property
    def by_amplitude(self) -> bool:
        """Whether the amplitude is taking over from some site's units."""
        return any(site.fallback.active for site in self.sites)

    @property
    def amplitude_share(self) -> float:
        return max((site.fallback.weight for site in self.sites), default=0.0)

    def interrupt(self) -> None:
        for site in self.sites:
            site.drive.interrupt()

    def revise(self, models: Sequence[AnyModel]) -> None:
        for site, model in zip(self.sites, models, strict=True):
            site.revise(model)

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        blanked: Sequence[int] = (),
        nonphysiological: Sequence[int] = (),
    ) -> list[float]:
        """Account for the block that the decoder has just taken. Returns the onsets that counted.

        A `blanked` site keeps its effort. A `nonphysiological` site has no amplitude.
        """
        self.news.clear()
        onsets_s = []
        heard = zip(
            by_site(found, len(self.sites)),
            decoder.power.tolist(),
            decoder.unexplained.tolist(),
            strict=True,
        )
        for k, (site, (rows, power, unexplained)) in enumerate(zip(self.sites, heard, strict=True)):
            if k in blanked:
                site.drive.skip(elapsed_s)
                site.fallback.skip(elapsed_s)
                if k in nonphysiological:
                    site.fallback.hold_off()
                continue
            own = [unit for unit, _ in rows if unit in site.driving]
            onsets_s += [onset_s for unit, onset_s in rows if unit in site.driving]
            if site.rest.advance(own, elapsed_s, self.may_learn_rest):
                site.rescale()
                self.news.append(rest_news(site.rest.tonic, k, len(self.sites)))
            site.value = site.drive.advance(elapsed_s, [u for u in own if u not in site.rest.tonic])
            if self._may_fall_back:
                site.value = site.fallback.blend(
                    site.value, power, unexplained, elapsed_s, k not in nonphysiological
                )
            site.value = site.slew_limit.limit(site.value, power, elapsed_s, site.drive.relaxed)
        return onsets_s
