"""A scheme with the wearer's own settings, which may change while the hand moves or holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from edge.control.intent import OPEN_HAND, HandState, Inputs, Intent
from edge.control.modes import SCHEMES
from edge.control.safety import REST_S
from edge.control.schemes import REST_EFFORT, Scheme, SchemeSettings, above_rest

RISE_S = 1.0  # over which a change that asks for more comes in
CLEAR_CLOSURE = 0.05  # under it, another grasp can drop nothing

MakeScheme = Callable[[SchemeSettings], Scheme]


@dataclass(frozen=True)
class UserSettings:
    mode: str
    tuning: SchemeSettings
    rest_threshold: float
    gains: tuple[float, ...]  # of each effort, on top of the tuning's


class TunedScheme:
    """Each tick, give `hear` the efforts, and then if the hand is armed call `step`.

    What `custom` makes takes the place of the mode's.
    """

    def __init__(self, settings: UserSettings, custom: MakeScheme | None = None) -> None:
        self.settings, self._custom = settings, custom
        self.scheme = self._new(settings.tuning)
        # On the schemes' scale, where rest ends at REST_EFFORT.
        self.efforts = [0.0] * len(settings.gains)
        self.next_grasp = ""  # it waits for an open hand
        self._heard: Sequence[float] = self.efforts
        self._shares, self._risen = [1.0] * len(settings.gains), 1.0
        self._owed_rest_s, self._idle = 0.0, True

    @property
    def resting(self) -> bool:
        return max(self.efforts) < REST_EFFORT

    def hear(self, efforts: Sequence[float], elapsed_s: float) -> None:
        self._heard, self._risen = efforts, min(self._risen + elapsed_s / RISE_S, 1.0)
        self.efforts = [
            self._scaled(effort, gain * (share + (1 - share) * self._risen))
            for effort, gain, share in zip(efforts, self.settings.gains, self._shares, strict=True)
        ]
        if self._owed_rest_s > 0:
            self._owed_rest_s = self._owed_rest_s - elapsed_s if self.resting else REST_S

    def step(self, inputs: Inputs) -> Intent:
        self._take_grasp(inputs.hand)
        if self._owed_rest_s > 0:
            inputs = Inputs([0.0] * len(self.efforts), inputs.elapsed_s, inputs.hand)
        intent = self.scheme.step(inputs)
        self._idle = intent.closure == 0 and not intent.keep and None not in intent.joints.values()
        return intent

    def retune(self, settings: UserSettings, hand_state: HandState, *, other_efforts: bool) -> None:
        """The hand is kept as it stands, as after a stop, and what asks for more fades in.

        Where a contraction that is under way would now mean something else, it is not heeded.
        """
        old, before = self.settings, [above_rest(effort) for effort in self.efforts]
        if settings.tuning.grasp != old.tuning.grasp:
            self.next_grasp = settings.tuning.grasp
        self.settings, self._shares = settings, [1.0] * len(settings.gains)
        self._begin(
            self.scheme.grasp, OPEN_HAND if self._idle and self._clear(hand_state) else hand_state
        )
        if other_efforts or settings.mode != old.mode or not self.scheme.needs_effort:
            self._owed_rest_s = REST_S
            self.hear([0.0] * len(settings.gains), 0.0)
        else:
            self.hear(self._heard, 0.0)
            now = [settings.tuning.gain * above_rest(effort) for effort in self.efforts]
            pairs = zip((old.tuning.gain * level for level in before), now, strict=True)
            self._shares, self._risen = [a / b if b > a else 1.0 for a, b in pairs], 0.0
        self._take_grasp(hand_state)

    def resume(self, hand_state: HandState) -> None:
        self.scheme.resume(hand_state)
        self._idle = hand_state.is_open(self.scheme.grasp)

    def _scaled(self, effort: float, gain: float) -> float:
        threshold = self.settings.rest_threshold
        if effort < threshold:
            return effort * REST_EFFORT / threshold
        return REST_EFFORT + (1 - REST_EFFORT) * gain * (effort - threshold) / (1 - threshold)

    def _clear(self, hand_state: HandState) -> bool:
        return self.resting and not hand_state.touched

    def _take_grasp(self, hand_state: HandState) -> None:
        if (
            self.next_grasp
            and self._clear(hand_state)
            and hand_state.closure(self.scheme.grasp) <= CLEAR_CLOSURE
        ):
            self._begin(self.next_grasp, OPEN_HAND)
            self.next_grasp = ""

    def _begin(self, grasp: str, hand_state: HandState) -> None:
        self.scheme = self._new(replace(self.settings.tuning, grasp=grasp))
        self.scheme.resume(hand_state)

    def _new(self, tuning: SchemeSettings) -> Scheme:
        return (self._custom or SCHEMES[self.settings.mode])(tuning)
