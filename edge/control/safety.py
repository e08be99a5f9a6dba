"""The one state machine that decides whether the hand may move."""

import math
from collections.abc import Mapping
from enum import Enum

REST_S = 0.5
BRIEF_S = 2.0  # from a stop to the end of its fault; beyond it, the wearer may mean something else
SETTLE_S = 0.25  # of sound signal, by which an effort from before the fault has died away
GRACE_S = 1.0  # after that, in which a wearer who is still contracting may take over
EXPLAIN_AFTER_S = 2.0
RELAX = "relax for half a second to start"


class State(Enum):
    FAULT = "fault"  # motors stopped until every fault has cleared
    WAITING = "waiting"  # motors stopped until the wearer has rested
    ARMED = "armed"


class Fault(Enum):
    """Each value says what is wrong, then what to do. Earlier members explain later ones."""

    STOPPED = "the stop button is down; release it on the page"
    AMPLIFIER_LOST = "the amplifier is not connected; check its cable"
    MISMATCH = "the amplifier does not suit the configuration; correct the key, or the amplifier"
    CORRUPT = "the amplifier's data is damaged; check its cable"
    SILENCE = "the amplifier sends nothing; check its power and cable"
    LOSSY = "much of the amplifier's data is lost on the way; check its cable and the USB hub"
    WRONG_RATE = "the amplifier's sample rate is not the configured one; correct rate_hz"
    RAILED = "the signal is at the amplifier's limit; check the electrode, or lower the gain"
    FLAT = "the signal is flat; check the electrode and its lead"
    HUM = "mains hum swamps the signal; check the electrodes, and unplug any charger"
    NOISE = "the signal is noise, and not muscle; check the electrode, its lead and the reference"
    DECODER_FAILED = "the decoder failed and was restarted; report the error in the log"
    OVERLOAD = "the board could not keep up and dropped signal; cool it, or stop other programs"
    STALLED = "the decoder has fallen behind the signal; cool the board, or stop other programs"
    HAND_LOST = "the hand is not connected; check its cable"
    HAND_SILENT = "the hand does not answer properly; check its 12 V supply and its cable"
    HOMING = "the hand is homing; keep everything clear of it"
    FITTING = "a fitting is under way; keep it or discard it on the page"
    DAMAGED = "a stored file cannot be used; restore it in the page's Fit tab"
    NO_MODEL = "there is no model yet; fit the wearer on the page, or with `myoedge calibrate -c`"
    NOT_HOMED = "the hand is not homed; clear it, and home it on the page or by `myoedge hand home`"
    BLOCKED = "a joint is blocked, and cannot open; free it, then tense and relax to start again"
    CONNECTING = "the amplifier has not sent its first samples; wait a moment"

    def explain(self, detail: str = "") -> str:
        return self.value.replace(";", f" ({detail});", 1) if detail else self.value


Faults = Mapping[Fault, str]  # with any detail
HOLDS = (Fault.STOPPED, Fault.FITTING, Fault.NO_MODEL)  # nothing is broken, and only rest ends them


class Safety:
    """Disarms on any fault at once, and arms after REST_S of rest without one.

    After a brief fault it also arms for a wearer who is `carrying_on` the same contraction.
    """

    def __init__(self) -> None:
        self.state = State.WAITING
        self.reason = "starting"
        self._rest_since_s: float | None = None
        self._armed_s = self._faulty_s = -math.inf  # the last moment of each

    def step(
        self,
        now_s: float,
        faults: Faults,
        resting: bool,
        carrying_on: bool = False,
        cause: str = "",
        heard_s: float = math.inf,
    ) -> State:
        """`cause` says what keeps the wearer from rest. The efforts rest on `heard_s` of signal."""
        if faults:
            fault = next(fault for fault in Fault if fault in faults)
            self.state = State.WAITING if fault in (*HOLDS, Fault.CONNECTING) else State.FAULT
            if any(hold in faults for hold in HOLDS):
                self._armed_s = -math.inf
            self.reason = fault.explain(faults[fault])
            self._rest_since_s, self._faulty_s = None, now_s
        elif self.state is not State.ARMED:
            if not resting:
                self._rest_since_s = None
            elif self._rest_since_s is None:
                self._rest_since_s, self._armed_s = now_s, -math.inf
            rested = self._rest_since_s is not None and now_s - self._rest_since_s >= REST_S
            sound_s = now_s - self._faulty_s
            brief = self._faulty_s - self._armed_s <= BRIEF_S and sound_s <= SETTLE_S + GRACE_S
            if rested or (brief and carrying_on and min(sound_s, heard_s) >= SETTLE_S):
                self.state, self.reason = State.ARMED, "the hand follows the wearer"
            elif brief and carrying_on:
                self.state, self.reason = State.WAITING, "the fault has passed, so carry on"
            elif cause and not resting and sound_s > EXPLAIN_AFTER_S:
                self.state, self.reason = State.WAITING, f"{cause}; {RELAX}"
            else:
                self.state, self.reason = State.WAITING, RELAX
        if self.state is State.ARMED:
            self._armed_s = now_s
        return self.state
