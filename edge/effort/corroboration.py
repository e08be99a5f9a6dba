"""The signal's loudness as a witness: an effort changes fast only when the loudness does too.

Discharges can be missed, given to the wrong unit, or counted on another scale after a revision. None
of that alters how loud the muscle is, and a small move of the wire hardly does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

IN_USE = 0.1  # a weaker effort holds nothing
HIDING = 0.2  # a function that has been this active can hide the loudness of another
# Loudness is in nepers, and is averaged as such, so that one large waveform counts for little.
RECENT_S, TRAILING_S = 0.07, 0.4
SILENT_POWER = 0.01  # of the fitting's; changes under it are the amplifier's
RIPPLE = 0.35  # of the recent loudness in a hold, from its last peak or trough
REST_S = 1.0  # over which the loudness of rest is learned
AUDIBLE = 0.2  # beyond that
LOUDEST_REST = math.log(0.3)  # with more, as from hum or another muscle, loudness is no witness
# Of effort, without a witness. After a revision it is slow enough for a wearer to see, and to answer.
DRIFT_PER_S, REVISED_DRIFT_PER_S = 0.6, 0.25
WITNESSED_PER_S = 50.0  # more, for each neper beyond the ripple
REVISED_S = 3.0  # in which a new scale has drifted in
STEADY_S = 0.4  # of an effort with a steady loudness, which makes a hold
MISFIT = 0.08  # a rise in the unexplained share during a hold, which says that the wire has moved
ACTS = 0.5  # a change of loudness that neither such a move nor the ripple gives
ENTER, LEAVE = 0.4, 0.25  # unexplained shares, between which the amplitude takes over
LEAST_AMPLITUDE = 0.5  # a weaker signal is never taken for a contraction without its units
CLEAN_S = 1.5  # how long the decoder can count an artefact as unexplained


class Witness(NamedTuple):
    """What is known of a block besides its discharges. Powers are 1 at the fitting's effort."""

    power: float  # of the band that tells the loudness best
    least_power: float  # over the bands, beyond the background: muscle is loud in all of them
    unexplained: float
    clean_s: float


class Corroboration:
    """The efforts that share one loudness. With `fallback`, a lone one may follow the amplitude."""

    def __init__(self, n_efforts: int, fallback: bool) -> None:
        self.efforts, self.by_amplitude = [0.0] * n_efforts, False
        self._fallback = fallback
        self._kept: tuple[list[float], float, float] | None = None  # with loudness and unexplained
        self._recent = self._loudness = self._peak = self._trough = math.log(SILENT_POWER) / 2
        self._rest = self._recent
        self._trailing_efforts, self._unexplained, self._power = [0.0] * n_efforts, 0.0, 0.0
        self._heard_s, self._steady_s, self._revised_s = 0.0, 0.0, math.inf

    def revise(self) -> None:
        self._revised_s = 0.0

    def follow(self, of_units: Sequence[float], witness: Witness, elapsed_s: float) -> None:
        change = self._listen(witness, elapsed_s)
        self._watch_fit(witness)
        wanted = self._kept[0] if self._kept else self._louder(of_units, witness)
        if max(*wanted, *self.efforts) < IN_USE:
            self._rest += elapsed_s / min(REST_S, self._heard_s) * (self._recent - self._rest)
        self._rest = min(self._rest, self._loudness)
        if self._rest < LOUDEST_REST and self._recent < self._rest + AUDIBLE:
            ended = self._recent < self._peak - ACTS  # however late the last units are to show it
            self.efforts = [
                0.0 if ended else min(pair) for pair in zip(wanted, self.efforts, strict=True)
            ]
            return
        for k, (new, old) in enumerate(zip(wanted, [*self.efforts], strict=True)):
            witnessed, drift = (
                WITNESSED_PER_S * change * elapsed_s,
                self._drift_per_s(k) * elapsed_s,
            )
            rise = witnessed + drift if witness.clean_s else witnessed  # none among artefacts
            self.efforts[k] = min(max(new, old - witnessed - drift), old + rise)

    def _drift_per_s(self, k: int) -> float:
        """How fast that effort may change while the loudness does not."""
        if self._rest >= LOUDEST_REST:
            return math.inf
        if self._revised_s < REVISED_S:
            return REVISED_DRIFT_PER_S
        others = (effort for j, effort in enumerate(self._trailing_efforts) if j != k)
        return math.inf if max(others, default=0.0) >= HIDING else DRIFT_PER_S

    def _listen(self, witness: Witness, elapsed_s: float) -> float:
        """Returns how far the loudness has lately changed, beyond its ripple."""
        self._heard_s += elapsed_s
        fast, slow = (elapsed_s / min(span_s, self._heard_s) for span_s in (RECENT_S, TRAILING_S))
        self._recent += fast * (math.log(witness.power + SILENT_POWER) / 2 - self._recent)
        self._loudness += slow * (self._recent - self._loudness)
        self._unexplained += slow * (witness.unexplained - self._unexplained)
        self._power += slow * (witness.least_power - self._power)
        for k, effort in enumerate(self.efforts):
            self._trailing_efforts[k] += slow * (effort - self._trailing_efforts[k])
        self._peak = max(self._peak + slow * (self._recent - self._peak), self._recent)
        self._trough = min(self._trough + slow * (self._recent - self._trough), self._recent)
        change = max(self._peak - self._recent, self._recent - self._trough)
        holding = change < ACTS and max(self.efforts) >= IN_USE
        self._steady_s = self._steady_s + elapsed_s if holding else 0.0
        self._revised_s += elapsed_s
        return max(change - RIPPLE, 0.0)

    def _watch_fit(self, witness: Witness) -> None:
        """When the units stop fitting in a hold, the hold goes on until they do, or the wearer acts."""
        jumped = witness.unexplained > self._unexplained + MISFIT
        if self._kept:
            _, loudness, unexplained = self._kept
            if (
                abs(self._recent - loudness) > ACTS
                or witness.unexplained < unexplained + MISFIT / 2
            ):
                self._kept = None
        elif self._steady_s > STEADY_S and jumped:
            self._kept = ([*self._trailing_efforts], self._loudness, self._unexplained)
        if jumped:
            self._steady_s = 0.0

    def _louder(self, of_units: Sequence[float], witness: Witness) -> Sequence[float]:
        """A harder push recruits units that the model has never seen. Only known ones can start it."""
        amplitude = math.sqrt(max(self._power, 0.0))
        if self._recent < self._loudness - ACTS or not self._fallback:
            self.by_amplitude = False
        elif self.by_amplitude:
            self.by_amplitude = witness.unexplained > LEAVE and amplitude > LEAST_AMPLITUDE / 2
        else:
            begun = self.efforts[0] >= IN_USE and witness.clean_s > CLEAN_S
            self.by_amplitude = begun and self._unexplained > ENTER and amplitude > LEAST_AMPLITUDE
        return [max(of_units[0], min(amplitude, 3.0))] if self.by_amplitude else of_units
