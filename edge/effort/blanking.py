"""What follows from the verdicts on one site's signal quality, block after block."""

import math

from kernels import quality

HANGOVER_S = 0.009  # after an artefact, the decoder still reports discharges that it took from it
MEMORY_S = 1.0
# Artefacts within that memory. Real waveforms have passed for up to 4.
INTERMITTENT, CALM = 8, 4
INTERMITTENT_CONTACT = (
    "the signal keeps jumping, and nothing is learned from it; check the electrode's contact"
)


class Blanking:
    """`intermittent` says that one artefact follows another, with muscle in between."""

    def __init__(self) -> None:
        self.intermittent = False
        self._hangover_s = self._n_recent = 0.0

    @property
    def suspect(self) -> bool:
        """More artefacts than real waveforms pass for. It begins before `intermittent` does."""
        return self._n_recent > CALM

    def advance(self, verdict: int, elapsed_s: float) -> bool:
        """Whether nothing should act on this block."""
        in_hangover = self._hangover_s > 0
        artefact = bool(verdict & quality.BLANK and verdict & quality.NONPHYSIOLOGICAL)
        self._hangover_s = HANGOVER_S if artefact else self._hangover_s - elapsed_s
        self._n_recent *= math.exp(-elapsed_s / MEMORY_S)
        self._n_recent += artefact and not in_hangover
        self.intermittent = self._n_recent > (CALM if self.intermittent else INTERMITTENT)
        return in_hangover or bool(verdict & quality.BLANK)
