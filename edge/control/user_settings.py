"""A scheme with the wearer's own settings, which may change while the hand moves or holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edge.control.intent import OPEN_HAND, Felt, Intent
from edge.control.modes import SCHEMES
from edge.control.safety import REST_S
from edge.control.schemes import REST_EFFORT, Tuning, above_rest

RISE_S = 1.0  # over which a change that asks for more comes in
LULL_S = 0.08  # without any unit's discharge, which confirms a rest
DIP_S = 0.05  # as does a rest this long
BARELY = 1.01 * REST_EFFORT
CLEAR_CLOSURE = 0.05  # under it, another grasp can drop nothing


@dataclass(frozen=True)
class Feel:
    mode: str
    tuning: Tuning
    rest_threshold: float
    gains: tuple[float, ...]  # of each effort, on top of the tuning's


class Steering:
    """Each tick, give `hear` the efforts, and then if the hand is armed call `step`."""

    def __init__(self, feel: Feel) -> None:
        self.feel, self.scheme = feel, SCHEMES[feel.mode](feel.tuning)
        self.efforts = [0.0] * len(feel.gains)  # on the schemes' scale, where rest ends at 0.15
        self.next_grasp = ""  # it waits for an open hand
        self._heard: Sequence[float] = self.efforts
        self._shares, self._risen = [1.0] * len(feel.gains), 1.0
        self._owed_rest_s, self._idle = 0.0, True
        self._rested_s = [math.inf] * len(feel.gains)

    @property
    def resting(self) -> bool:
        return max(self.efforts) < REST_EFFORT

    def hear(self, efforts: Sequence[float], elapsed_s: float) -> None:
        self._heard, self._risen = efforts, min(self._risen + elapsed_s / RISE_S, 1.0)
        self.efforts = [
            self._scaled(effort, gain * (share + (1 - share) * self._risen))
            for effort, gain, share in zip(efforts, self.feel.gains, self._shares, strict=True)
        ]
        self._rested_s = [
            (rested_s + elapsed_s) if effort <= REST_EFFORT else 0.0
            for effort, rested_s in zip(self.efforts, self._rested_s, strict=True)
        ]
        if self._owed_rest_s > 0:
            self._owed_rest_s = self._owed_rest_s - elapsed_s if self.resting else REST_S

    def step(self, elapsed_s: float, felt: Felt, firm_s: float, lull_s: float) -> Intent:
        """`lull_s` is the time since any unit fired."""
        self._take_grasp(felt)
        if self._owed_rest_s > 0:
            intent = self.scheme.step([0.0] * len(self.efforts), elapsed_s, felt, 0.0)
        else:
            wary = felt.touched and self.scheme.needs_effort and lull_s < LULL_S
            efforts = self._bridged() if wary else self.efforts
            intent = self.scheme.step(efforts, elapsed_s, felt, firm_s)
        self._idle = intent.closure == 0 and not intent.keep and None not in intent.joints.values()
        return intent

    def retune(self, feel: Feel, felt: Felt, *, other_efforts: bool) -> None:
        """The hand is kept as it stands, as after a stop, and what asks for more fades in.

        Where a contraction that is under way would now mean something else, it is not heeded.
        """
        old, before = self.feel, [above_rest(effort) for effort in self.efforts]
        if feel.tuning.grasp != old.tuning.grasp:
            self.next_grasp = feel.tuning.grasp
        self.feel, self._shares = feel, [1.0] * len(feel.gains)
        self._rested_s = [math.inf] * len(feel.gains)
        self._begin(self.scheme.grasp, OPEN_HAND if self._idle and self._clear(felt) else felt)
        if other_efforts or feel.mode != old.mode or not self.scheme.needs_effort:
            self._owed_rest_s = REST_S
            self.hear([0.0] * len(feel.gains), 0.0)
        else:
            self.hear(self._heard, 0.0)
            now = [feel.tuning.gain * above_rest(effort) for effort in self.efforts]
            pairs = zip((old.tuning.gain * level for level in before), now, strict=True)
            self._shares, self._risen = [a / b if b > a else 1.0 for a, b in pairs], 0.0
        self._take_grasp(felt)

    def resume(self, felt: Felt) -> None:
        self.scheme.resume(felt)
        self._idle = felt.is_open(self.scheme.grasp)

    def _bridged(self) -> list[float]:
        """Rest lets go at once, and a few units that are all late together look like rest."""
        return [
            max(effort, BARELY) if rested_s <= DIP_S else effort
            for effort, rested_s in zip(self.efforts, self._rested_s, strict=True)
        ]

    def _scaled(self, effort: float, gain: float) -> float:
        threshold = self.feel.rest_threshold
        if effort < threshold:
            return effort * REST_EFFORT / threshold
        return REST_EFFORT + (1 - REST_EFFORT) * gain * (effort - threshold) / (1 - threshold)

    def _clear(self, felt: Felt) -> bool:
        return self.resting and not felt.touched

    def _take_grasp(self, felt: Felt) -> None:
        if (
            self.next_grasp
            and self._clear(felt)
            and felt.closure(self.scheme.grasp) <= CLEAR_CLOSURE
        ):
            self._begin(self.next_grasp, OPEN_HAND)
            self.next_grasp = ""

    def _begin(self, grasp: str, felt: Felt) -> None:
        self.scheme = SCHEMES[self.feel.mode](replace(self.feel.tuning, grasp=grasp))
        self.scheme.resume(felt)
