"""From efforts to joint commands. The service, a fitting's trial and a replay all run this."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from edge.control.budget import CurrentBudget
from edge.control.grip import CONTACT_S, Command, Grip, Limits
from edge.control.intent import HandState, Inputs
from edge.control.motion import fractions
from edge.control.schemes import SchemeSettings
from edge.control.user_settings import MakeScheme, TunedScheme, UserSettings
from edge.decode.decoder import NOTHING, Discharges
from firmware_bridge.hand import N_JOINTS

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
    contact_s: float = CONTACT_S
    names: Sequence[str] = ()  # of each effort
    controller: str = ""

    @property
    def user_settings(self) -> UserSettings:
        of_efforts = (tuple(self.actions), tuple(self.names))
        tuning = SchemeSettings(self.grasp, self.gain, self.release_s, *of_efforts)
        return UserSettings(self.mode, tuning, self.rest_threshold, tuple(self.gains))

    @property
    def limits(self) -> Limits:
        return Limits(
            self.speed_counts_per_s, self.touch_ma, self.most_ma, self.blocked_s, self.contact_s
        )


@dataclass(frozen=True, eq=False)
class Sensed:
    """What a tick has to go by, beside the efforts and the positions."""

    firm_s: float
    touching: Collection[int] = ()  # the joints whose sensors feel something
    forces: Sequence[float] = ()
    discharges: Discharges = field(default_factory=lambda: NOTHING)


class Controller:
    """Each tick, call `hear`, and then `stand_by`, `engage` or `command`. Positions are in counts."""

    def __init__(
        self, settings: ControlSettings, positions: Sequence[int], custom: MakeScheme | None = None
    ) -> None:
        self.settings, self.tuned = settings, TunedScheme(settings.user_settings, custom)
        self.hand_state = HandState(fractions(positions))
        self.closure = 0.0  # as commanded, or while the motors are stopped as the fingers stand
        self.grip: Grip | None = None  # while the motors are driven
        self._budget = CurrentBudget(settings.hold_ma, settings.full_grip_s)

    def hear(self, efforts: Sequence[float], elapsed_s: float) -> None:
        self.tuned.hear(efforts, elapsed_s)

    def stand_by(self, positions: Sequence[int], elapsed_s: float) -> None:
        self.grip = None
        self._budget.spend((0.0,) * N_JOINTS, elapsed_s)
        self.hand_state = HandState(fractions(positions))
        self.closure = self.hand_state.closure(self.tuned.scheme.grasp)

    def first_command(self, positions: Sequence[int], last: Command) -> Command:
        """What keeps the hand as the `last` command in its registers left it. It changes nothing."""
        return Grip(positions, last, self.settings.limits, self._budget).command

    def engage(self, positions: Sequence[int], last: Command) -> None:
        """Once the hand has taken the `first_command`."""
        self._take_up(positions, last)
        self.tuned.resume(self.hand_state)

    def command(self, positions: Sequence[int], elapsed_s: float, sensed: Sensed) -> Command:
        """Raises SchemeError if a lab's own scheme fails."""
        assert self.grip
        elapsed_s = min(elapsed_s, LONGEST_STEP_S)
        self.hand_state = hand = self.grip.hand_state(positions, sensed.forces)
        inputs = Inputs(self.tuned.efforts, elapsed_s, hand, sensed.firm_s, sensed.discharges)
        intent = self.tuned.step(inputs)
        self.closure = intent.closure
        return self.grip.step(
            self.tuned.scheme.grasp, intent, positions, elapsed_s, sensed.touching
        )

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
