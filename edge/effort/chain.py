"""From a block of signal and its discharges to efforts. Everything that gives an effort runs this."""

import math
from collections.abc import Sequence
from enum import IntFlag
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from edge.base.faults import Fault
from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.effort.amplitudes import AmplitudeEfforts
from edge.effort.blanking import Blanking
from edge.effort.units import UnitEfforts
from kernels import quality


class Conditions(IntFlag):
    """What the service knows of a block beyond its samples. Flight recordings store the numbers."""

    FAULTY = 1  # the efforts stand still, so that a fault neither opens nor closes the hand
    AFTER_GAP = 2  # signal was lost before it
    HAND_IN_USE = 4  # a light effort holds or closes the hand, so it must not be learned as rest


class EffortChain:
    """For each block call `assess`, decode it, and call `advance`.

    The efforts are those of the named `functions`, or without any, of each site's pooled units.
    """

    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, functions: Sequence[str], fallback: bool
    ) -> None:
        self.functions, self.fallback, self._models = tuple(functions), fallback, models
        self.efforts = (
            AmplitudeEfforts(models, functions)
            if functions and not models[0].has_units
            else UnitEfforts(models, functions, fallback=fallback)
        )
        self.blankings = [Blanking(model.bands.spiky) for model in models]
        self._verdicts = [0] * len(models)
        self.silent_s = math.inf  # since any unit fired, whether or not it drives the hand
        self.heard_s = math.inf  # of signal that was not blanked, since its last fault
        self._qualities = [quality.SignalQuality(rate_hz, m.bands, m.background) for m in models]
        self._firsts = [0, *accumulate(model.n_channels for model in models)][:-1]

    @property
    def firm_s(self) -> float:
        """How long a firm contraction has lasted, at any site."""
        return max(self.efforts.firm_s, default=0.0)

    def revise(self, models: Sequence[AnyModel]) -> None:
        self._models = models
        self.efforts.revise(models)

    def assess(self, samples_uv: NDArray[np.float32]) -> list[tuple[Fault, int]]:
        """The faults in the quality of the signal, each with its site."""
        sites = zip(self._models, self._qualities, self._firsts, strict=True)
        self._verdicts = [model.heeded(one.push(samples_uv, first)) for model, one, first in sites]
        faults = [(Fault.HUM, k) for k, one in enumerate(self._verdicts) if one & quality.BUZZ]
        faults += [(Fault.NOISE, k) for k, one in enumerate(self._verdicts) if one & quality.NOISE]
        return faults + [(Fault.JUMPING, k) for k, one in enumerate(self.blankings) if one.spent]

    def advance(
        self, decoder: Decoder, found: Discharges, signal_s: float, conditions: Conditions
    ) -> list[float]:
        """Returns the onsets of the discharges that counted."""
        efforts, faulty = self.efforts, Conditions.FAULTY in conditions
        if faulty or Conditions.AFTER_GAP in conditions:
            efforts.interrupt()
            self.heard_s = 0.0
        blanked = [
            k
            for k, blanking in enumerate(self.blankings)
            if blanking.advance(self._verdicts[k], signal_s) or faulty
        ]
        nonphysiological = [
            k for k, verdict in enumerate(self._verdicts) if verdict & quality.NONPHYSIOLOGICAL
        ]
        efforts.may_learn_rest = Conditions.HAND_IN_USE not in conditions
        onsets_s = efforts.advance(decoder, found, signal_s, blanked, nonphysiological)
        self.silent_s = 0.0 if len(found) else self.silent_s + signal_s
        self.heard_s += 0.0 if blanked else signal_s
        return onsets_s
