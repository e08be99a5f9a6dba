"""From a block of signal and its discharges to efforts. Everything that gives an effort runs this."""

import math
from collections.abc import Sequence
from enum import IntFlag
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edge.base.faults import Fault
from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.effort.quality import SiteQuality
from edge.effort.units import FunctionEfforts, SiteEfforts, UnitEfforts
from kernels.pulses import PulseBlanker

if TYPE_CHECKING:
    from edge.effort.amplitudes import AmplitudeEfforts


class Conditions(IntFlag):
    """What the service knows of a block beyond its samples. Flight recordings store the numbers."""

    FAULTY = 1  # the efforts stand still, so that a fault neither opens nor closes the hand
    AFTER_GAP = 2  # signal was lost before it
    HAND_IN_USE = (
        4  # an effort holds or closes the hand, so it is no rest, and doubt must not end it
    )


class EffortChain:
    """For each block call `assess`, decode what that returns, and call `advance`.

    The efforts are those of the named `functions`, or without any, of each site's pooled units.
    """

    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, functions: Sequence[str], fallback: bool
    ) -> None:
        self.functions, self.fallback = tuple(functions), fallback
        self.efforts: UnitEfforts | AmplitudeEfforts
        if not functions:
            self.efforts = SiteEfforts(models, fallback=fallback)
        elif models[0].has_units:
            self.efforts = FunctionEfforts(models, functions)
        else:
            from edge.effort import amplitudes  # a board with units never loads it

            self.efforts = amplitudes.AmplitudeEfforts(models, functions)
        self.pulses = PulseBlanker(rate_hz, np.concatenate([[], *(m.sharp_uv for m in models)]))
        firsts = accumulate((model.n_channels for model in models), initial=0)
        self.qualities = [SiteQuality(m, rate_hz, k) for m, k in zip(models, firsts, strict=False)]
        self.faults: list[tuple[Fault, int]] = []  # of the last block's quality, with their sites
        self.heard_s = math.inf  # of signal that was not blanked, since its last fault

    @property
    def firm_s(self) -> float:
        """How long a firm contraction has lasted, at any site."""
        return max(self.efforts.firm_s, default=0.0)

    def revise(self, models: Sequence[AnyModel]) -> None:
        self.efforts.revise(models)

    def assess(self, samples_uv: NDArray[np.float32]) -> NDArray[np.float32]:
        """Sets `faults`, and returns the signal without a stimulator's pulses."""
        clean_uv = self.pulses.push(samples_uv)
        self.faults = [
            (fault, k) for k, site in enumerate(self.qualities) for fault in site.assess(clean_uv)
        ]
        return clean_uv

    def advance(
        self, decoder: Decoder, found: Discharges, signal_s: float, conditions: Conditions
    ) -> list[float]:
        """Returns the onsets of the discharges that counted."""
        efforts, faulty = self.efforts, Conditions.FAULTY in conditions
        if faulty or Conditions.AFTER_GAP in conditions:
            efforts.interrupt()
            self.heard_s = 0.0
        for k, site in enumerate(self.qualities):
            site.advance(signal_s, faulty, (contact for at, contact in decoder.left_out if at == k))
        if not any(site.blanked for site in self.qualities):
            self.heard_s += signal_s
        efforts.hand_in_use = Conditions.HAND_IN_USE in conditions
        return efforts.advance(decoder, found, signal_s, self.qualities)
