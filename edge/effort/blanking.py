"""What follows from the verdicts on one site's signal quality, block after block."""

import math

from kernels import quality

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


class Blanking:
    """`intermittent` says that one artefact follows another, with muscle in between.

    `spent` says that they leave too little of it, so that the effort would stand still. Only a
    wire is `budgeted`: on the skin, a dense contraction is itself blanked that often.
    """

    def __init__(self, budgeted: bool) -> None:
        self._budgeted = budgeted
        self.intermittent = self.spent = False
        self._hangover_s = self._n_recent = self._share = 0.0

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
        named = verdict & (quality.NOISE | quality.BUZZ)  # faults of their own
        lost = (artefact or in_hangover) and not named
        self._share += (lost - self._share) * min(elapsed_s / BUDGET_S, 1)
        self.spent = self._budgeted and self._share > BUDGET / (1 + self.spent)
        return in_hangover or bool(verdict & quality.BLANK)
