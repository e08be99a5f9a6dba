"""The one state machine that decides whether the hand may move."""

from collections.abc import Mapping
from enum import Enum

REST_S = 0.5


class State(Enum):
    FAULT = "fault"  # motors stopped until every fault has cleared
    WAITING = "waiting"  # motors stopped until the wearer has rested
    ARMED = "armed"


class Fault(Enum):
    """Each value says what is wrong, then what to do. Earlier members explain later ones."""

    AMPLIFIER_LOST = "the amplifier is not connected; check its cable"
    CORRUPT = "the amplifier's data is damaged; check its cable, and the bits and channels set"
    SILENCE = "the amplifier sends nothing; check its power and cable"
    WRONG_RATE = "the amplifier's sample rate is not the configured one; correct rate_hz"
    RAILED = "the signal is at the amplifier's limit; check the electrode, or lower the gain"
    FLAT = "the signal is flat; check the electrode and its lead"
    HUM = "mains hum swamps the signal; check the electrodes, and unplug any charger"
    DECODER_FAILED = "the decoder failed and was restarted; report the error in the log"
    OVERLOAD = "the board could not keep up and dropped signal; cool it, or stop other programs"
    STALLED = "the decoder has fallen behind the signal; cool the board, or stop other programs"
    HAND_LOST = "the hand is not connected; check its cable"
    HAND_SILENT = "the hand does not answer properly; check its 12 V supply and its cable"
    HOMING = "the hand is homing; keep everything clear of it"
    NOT_HOMED = "the hand is not homed; stop the service, clear the hand, run `myoedge hand home`"
    BLOCKED = "a finger is blocked, so the hand holds still; open it as usual, then relax"

    def explain(self, detail: str = "") -> str:
        return self.value.replace(";", f" ({detail});", 1) if detail else self.value


Faults = Mapping[Fault, str]  # with any detail


class Safety:
    """Arms after REST_S of rest without a fault, and disarms on any fault at once."""

    def __init__(self) -> None:
        self.state = State.WAITING
        self.reason = "starting"
        self._rest_since_s: float | None = None

    def step(self, now_s: float, faults: Faults, resting: bool) -> State:
        if faults:
            fault = next(fault for fault in Fault if fault in faults)
            self.state, self._rest_since_s = State.FAULT, None
            self.reason = fault.explain(faults[fault])
        elif self.state is not State.ARMED:
            if not resting:
                self._rest_since_s = None
            elif self._rest_since_s is None:
                self._rest_since_s = now_s
            if self._rest_since_s is not None and now_s - self._rest_since_s >= REST_S:
                self.state, self.reason = State.ARMED, "the hand follows the wearer"
            else:
                self.state, self.reason = State.WAITING, "relax for half a second to start"
        return self.state
