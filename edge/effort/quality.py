"""The first stage: whether a site's signal is good, blanked or faulty, and since when it is clean."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edge.base.faults import Fault
from edge.decode.model import AnyModel
from kernels import quality
from kernels.loudness import Loudness

HANGOVER_S = 0.009  # after an artefact, the decoder still reports discharges that it took from it
# The budget: the share of the recent signal that artefacts may take, before that is a fault. It is
# restored at half, so that a contact on the edge of it does not start and stop the motors.
BUDGET, BUDGET_S = 0.6, 0.15
MEMORY_S = 1.0
# Artefacts within that memory. Real waveforms have passed for up to 4.
INTERMITTENT, CALM = 8, 4
INTERMITTENT_CONTACT = (
    "the signal keeps jumping, and nothing is learned from it; check the electrode's contact"
)


class SiteQuality:
    """For each block call `assess`, and then `advance`. The site's channels start at `first`.

    `intermittent` says that one artefact follows another, with muscle in between.
    """

    def __init__(self, model: AnyModel, rate_hz: float, first: int) -> None:
        self._model, self._first = model, first
        self._spectrum = quality.SignalQuality(rate_hz, model.bands, model.background)
        self._loudness = Loudness(rate_hz, model.sharp_uv, model.slow_uv) if model.slow_uv else None
        self._in_use = self._heard = frozenset(np.flatnonzero(model.in_use).tolist())
        self.blanked = self.intermittent = self._spent = False
        self.clean_s = math.inf  # since the last fault, or the last run of artefacts
        self._verdict, self._hangover_s, self._n_recent, self._share = 0, 0.0, 0.0, 0.0

    @property
    def suspect(self) -> bool:
        """More artefacts than real waveforms pass for. It begins before `intermittent` does."""
        return self._n_recent > CALM

    @property
    def slow_power(self) -> float | None:
        """On a wire, that of the slow band, where the fitting's is about 1."""
        return self._loudness.power if self._loudness else None

    def assess(self, samples_uv: NDArray[np.float32]) -> list[Fault]:
        """Most contacts blank a site. On a wire, a fault on any that the decoder hears is the site's."""
        self._verdict = self._model.heeded(self._spectrum.push(samples_uv, self._first))
        if self._loudness:
            self._verdict |= self._loudness.push(samples_uv, self._first)
            for k, own in enumerate((self._spectrum.verdicts | self._loudness.verdicts).tolist()):
                if own & (quality.NOISE | quality.BUZZ) and k in self._heard:
                    self._verdict |= own
        present = {
            Fault.HUM: self._verdict & quality.BUZZ,
            Fault.NOISE: self._verdict & quality.NOISE,
            Fault.JUMPING: self._spent,
        }
        return [fault for fault, holds in present.items() if holds]

    def advance(self, elapsed_s: float, faulty: bool, left_out: Iterable[int]) -> None:
        """Only a wire has a budget: on the skin, a dense contraction is itself blanked that often."""
        self._heard = self._in_use.difference(left_out)
        verdict, in_hangover = self._verdict, self._hangover_s > 0
        artefact = bool(verdict & quality.BLANK and verdict & quality.NONPHYSIOLOGICAL)
        self._hangover_s = HANGOVER_S if artefact else self._hangover_s - elapsed_s
        self._n_recent *= math.exp(-elapsed_s / MEMORY_S)
        self._n_recent += artefact and not in_hangover
        self.intermittent = self._n_recent > (CALM if self.intermittent else INTERMITTENT)
        named = verdict & (quality.NOISE | quality.BUZZ)  # faults of their own
        lost = (artefact or in_hangover) and not named
        self._share += (lost - self._share) * min(elapsed_s / BUDGET_S, 1)
        self._spent = self._model.bands.spiky and self._share > BUDGET / (1 + self._spent)
        self.blanked = faulty or in_hangover or bool(verdict & quality.BLANK)
        self.clean_s = 0.0 if faulty or self.suspect else self.clean_s + elapsed_s
