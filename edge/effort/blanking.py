"""What follows from the verdicts on one site's texture, block after block."""

import math

from kernels import quality as texture

ECHO_S = 0.009  # after an artefact, the decoder still reports discharges that it took from it
MEMORY_S = 1.0
RATTLING, CALM = 8, 4  # artefacts within that memory; real waveforms have passed for up to 4
RATTLE = "the signal keeps jumping, and nothing is learned from it; check the electrode's contact"


class Doubt:
    """`rattling` says that one artefact follows another, with muscle in between."""

    def __init__(self) -> None:
        self.rattling = False
        self._echo_s = self._n_recent = 0.0

    @property
    def suspect(self) -> bool:
        """More artefacts than real waveforms pass for. It comes before `rattling`, and ends with it."""
        return self._n_recent > CALM

    def advance(self, verdict: int, elapsed_s: float) -> bool:
        """Whether nothing should act on this block."""
        echoing = self._echo_s > 0
        artefact = bool(verdict & texture.DOUBT and verdict & texture.LIFELESS)
        self._echo_s = ECHO_S if artefact else self._echo_s - elapsed_s
        self._n_recent *= math.exp(-elapsed_s / MEMORY_S)
        self._n_recent += artefact and not echoing
        self.rattling = self._n_recent > (CALM if self.rattling else RATTLING)
        return echoing or bool(verdict & texture.DOUBT)
