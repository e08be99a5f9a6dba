"""How far a running decoder can be believed: each model's fit, and each unit's confidence."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edge.decode import rhythm
from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel, MotorUnit

STEP_S = 0.1
JUDGED_S = 1.5  # of contraction: two grasps, so that one bad burst raises no alarm
CONTRACTING = 0.1  # of the calibration's power beyond the rest's
MISFIT, FITS_AGAIN = 0.12, 0.07  # unexplained shares, beyond the calibration's own
EXCESS = 0.2  # of an unexplained share that is no misfit, which is mostly unknown small units
MENDED_S = 3.0  # of contraction that fits, before the alarm ends
AFTER_FAULT_S = 1.5
RECENT = 60  # discharges
EVIDENCE = 2 * rhythm.MIN_INTERVALS  # discharges, without which a unit has no confidence
# A unit's first discharges are few to judge by, so its record makes them up to this.
FITTED_WEIGHT = 30
TRUSTED = 0.9
IRREGULAR_ERRORS = 0.32  # for each interval out of rhythm; the others are the neuron's own
# For a unit whose ambiguity was not measured, by whether its model trusts it.
AMBIGUITY = {True: 0.02, False: 0.11}
MISFIT_NOTICE = "the model no longer fits the signal"


@dataclass(frozen=True)
class Confidence:
    confidence: float  # an estimate of the share of its train that is right; 0 without evidence
    trusted: bool


def confidence_from(share_right: float) -> Confidence:
    share_right = round(max(share_right, 0.0), 3)
    return Confidence(share_right, share_right >= TRUSTED)


def estimate(ambiguity: float, regularity: float, unexplained: float = 0.0) -> Confidence:
    """The one meaning of trust, for a fitting and for use. docs/methods.md has its method."""
    return confidence_from(1 - ambiguity - IRREGULAR_ERRORS * (1 - regularity) - unexplained)


def ambiguity_of(unit: MotorUnit) -> float:
    return unit.ambiguity if unit.ambiguity >= 0 else AMBIGUITY[unit.trusted]


class _SiteTrust:
    def __init__(self, model: AnyModel) -> None:
        self.misfit = self.judged = False
        self.excess = self._fitting_s = 0.0
        self.trains: dict[int, deque[float]] = {}
        self._steps: deque[tuple[float, float, float]] = deque()  # duration, power and unexplained
        self.revise(model)

    def revise(self, model: AnyModel) -> None:
        """What a unit did under a model that did not fit says nothing about it now."""
        kept = {} if self.excess > MISFIT else self.trains
        self.trains = {u.unit_id: kept.get(u.unit_id, deque(maxlen=RECENT)) for u in model.units}
        self.model = model
        self._least = model.resting_power + CONTRACTING * (1 - model.resting_power)

    def step(self, elapsed_s: float, power: float, unexplained: float) -> None:
        if power < self._least:
            return
        steps = self._steps
        steps.append((elapsed_s, min(power, 1.0), unexplained))
        while sum(step[0] for step in steps) - steps[0][0] >= JUDGED_S:
            self.judged = True
            steps.popleft()
        if self.judged:
            mean = sum(p * share for _, p, share in steps) / sum(p for _, p, _ in steps)
            self.excess = max(mean - self.model.unexplained, 0.0)
            self._fitting_s = 0.0 if self.excess > FITS_AGAIN else self._fitting_s + elapsed_s
            self.misfit = self._fitting_s < MENDED_S if self.misfit else self.excess > MISFIT

    def confidence_of(self, unit: MotorUnit) -> Confidence:
        times_s = np.array(self.trains.get(unit.unit_id, deque()).copy())
        if (n := len(times_s)) < EVIDENCE:
            return Confidence(0.0, False)
        past = max(FITTED_WEIGHT - n, 0)
        regular = (past * unit.regularity + n * rhythm.regularity(times_s)) / (past + n)
        return estimate(ambiguity_of(unit), regular, self.excess * (1 if self.misfit else EXCESS))


class Trust:
    """`observe` and `revise` are for the decoder's thread, and cheap. Any thread may ask the rest."""

    def __init__(self, models: Sequence[AnyModel]) -> None:
        self.misfits: tuple[int, ...] = ()  # the sites whose model no longer fits
        self._sites = [_SiteTrust(model) for model in models]
        self._energy, self._elapsed_s = np.zeros(len(models)), 0.0
        self._deaf_s = 0.0
        self._left_out: Mapping[tuple[int, int], str] | None = None

    @property
    def judged(self) -> bool:
        """Whether every site has had enough contraction for a verdict."""
        return all(site.judged for site in self._sites)

    @property
    def excess(self) -> float:
        """How much more is unexplained than at the calibration, on the worst site."""
        return max(site.excess for site in self._sites)

    def observe(self, decoder: Decoder, found: Discharges, elapsed_s: float) -> None:
        """Account for the block that the decoder has just taken."""
        if len(found):
            rows = zip(
                found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist(), strict=True
            )
            for site, unit, onset_s in rows:
                if (train := self._sites[site].trains.get(unit)) is not None:
                    if train and onset_s < train[-1] - 1:  # a new decoder counts from 0
                        train.clear()
                    train.append(onset_s)
        self._deaf_s -= elapsed_s
        self._energy += decoder.power * elapsed_s
        self._elapsed_s += elapsed_s
        if self._elapsed_s >= STEP_S - 1e-9:
            if (left_out := decoder.left_out) != self._left_out:
                self._deaf_s = 0.0 if self._left_out is None else AFTER_FAULT_S
                self._left_out = left_out
            powers = (self._energy / self._elapsed_s * (self._deaf_s <= 0)).tolist()
            for one, power, share in zip(
                self._sites, powers, decoder.unexplained.tolist(), strict=True
            ):
                one.step(self._elapsed_s, power, share)
            self._energy[:], self._elapsed_s = 0, 0.0
            self.misfits = tuple(k for k, one in enumerate(self._sites) if one.misfit)

    def interrupt(self) -> None:
        """A fault leaves much unexplained, which a decoder forgets only slowly."""
        self._deaf_s = AFTER_FAULT_S

    def revise(self, models: Sequence[AnyModel]) -> None:
        for site, model in zip(self._sites, models, strict=True):
            if model is not site.model:
                site.revise(model)

    def last_onsets_s(self, n: int) -> dict[tuple[int, int], list[float]]:
        """By site and unit."""
        return {
            (k, unit): [*train.copy()][-n:]
            for k, site in enumerate(self._sites)
            for unit, train in site.trains.items()
        }

    def confidences(self) -> dict[tuple[int, int], Confidence]:
        """By site and unit, from its last discharges."""
        return {
            (k, unit.unit_id): site.confidence_of(unit)
            for k, site in enumerate(self._sites)
            for unit in site.model.units
        }
