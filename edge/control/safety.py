"""The one state machine that decides whether the hand may move."""

import math
from enum import Enum

from edge.base.faults import HOLDS, Fault, Faults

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
