"""From efforts to joint commands. The service, a fitting's trial and a replay all run this."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge.control.budget import CurrentBudget
from edge.control.grip import Command, Grip, Limits
from edge.control.intent import HandState
from edge.control.motion import fractions
from edge.control.schemes import SchemeSettings
from edge.control.user_settings import TunedScheme, UserSettings
from firmware_bridge.alpes.codec import N_MOTORS

LONGEST_STEP_S = 0.05  # after a longer delay, the joints do not make up for it in one step


@dataclass(frozen=True)
class ControlSettings:
    """Flight recordings store these by name. docs/configuration.md explains them."""

    mode: str
    grasp: str
    gain: float
    gains: Sequence[float]  # of each effort
    actions: Sequence[str]  # of each effort, with several functions
    rest_threshold: float
    release_s: float
    speed_counts_per_s: float
    touch_ma: float
    hold_ma: float
    most_ma: float
    full_grip_s: float
    blocked_s: float

    @property
    def user_settings(self) -> UserSettings:
        tuning = SchemeSettings(self.grasp, self.gain, self.release_s, tuple(self.actions))
        return UserSettings(self.mode, tuning, self.rest_threshold, tuple(self.gains))

    @property
    def limits(self) -> Limits:
        return Limits(self.speed_counts_per_s, self.touch_ma, self.most_ma, self.blocked_s)


class Controller:
    """Each tick, call `hear`, and then `stand_by`, `engage` or `command`. Positions are in counts."""

    def __init__(self, settings: ControlSettings, positions: Sequence[int]) -> None:
        self.settings, self.tuned = settings, TunedScheme(settings.user_settings)
        self.hand_state = HandState(fractions(positions))
        self.closure = 0.0  # as commanded, or while the motors are stopped as the fingers stand
        self.grip: Grip | None = None  # while the motors are driven
        self._budget = CurrentBudget(settings.hold_ma, settings.full_grip_s)

    def hear(self, efforts: Sequence[float], elapsed_s: float) -> None:
        self.tuned.hear(efforts, elapsed_s)

    def stand_by(self, positions: Sequence[int], elapsed_s: float) -> None:
        self.grip = None
        self._budget.spend((0.0,) * N_MOTORS, elapsed_s)
        self.hand_state = HandState(fractions(positions))
        self.closure = self.hand_state.closure(self.tuned.scheme.grasp)

    def first_command(self, positions: Sequence[int], last: Command) -> Command:
        """What keeps the hand as the `last` command in its registers left it. It changes nothing."""
        return Grip(positions, last, self.settings.limits, self._budget).command

    def engage(self, positions: Sequence[int], last: Command) -> None:
        """Once the hand has taken the `first_command`."""
        self._take_up(positions, last)
        self.tuned.resume(self.hand_state)

    def command(self, positions: Sequence[int], elapsed_s: float, firm_s: float) -> Command:
        assert self.grip
        elapsed_s, self.hand_state = min(elapsed_s, LONGEST_STEP_S), self.grip.hand_state(positions)
        intent = self.tuned.step(elapsed_s, self.hand_state, firm_s)
        self.closure = intent.closure
        return self.grip.step(self.tuned.scheme.grasp, intent, positions, elapsed_s)

    def retune(
        self, settings: ControlSettings, positions: Sequence[int], *, other_efforts: bool
    ) -> None:
        """The motors go on. A new grip starts from the last command, as it would after a stop."""
        self.settings = settings
        if self.grip:
            self._take_up(positions, self.grip.command)
        self.tuned.retune(settings.user_settings, self.hand_state, other_efforts=other_efforts)

    def _take_up(self, positions: Sequence[int], last: Command) -> None:
        self.grip = Grip(positions, last, self.settings.limits, self._budget)
        self.hand_state = self.grip.hand_state(positions)
