"""What an onlooker would hold against the hand. It sees the firmware, and nothing of the service."""

import math
from dataclasses import dataclass, field

from edge.lab.bench.campaign.injected_faults import InjectedFault
from firmware_bridge.hand import RANGES
from firmware_bridge.hand_model import HandModel

STOP_S, OPENING_S = 0.1, 0.15  # the most that each should take
SETTLED_S = 0.7  # of rest, by which the last command has ended
STILL_S = 0.2
MOVED = 0.005  # of a joint's range
OPENED_COUNTS = 100


@dataclass
class Verdict:
    dropped: bool = False
    crushed: bool = False
    moved_at_rest: bool = False
    unfinished: bool = False  # the wearer never got hold of the object, or never got rid of it
    stops_s: list[tuple[str, float]] = field(default_factory=list)  # after each kind of fault
    opening_s: float | None = None  # from the command, when no fault was near

    @property
    def late_stops(self) -> int:
        return sum(taken_s > STOP_S + 1e-6 for _, taken_s in self.stops_s)


class Checker:
    """The wearer sets `lifted` and `resting`, and calls `expect_opening`."""

    def __init__(self, firmware: HandModel, injections: list[InjectedFault]) -> None:
        self.verdict = Verdict()
        self.lifted, self.resting = False, True
        self._firmware, self._injections = firmware, injections
        self._now_s, self._rest_s, self._still_s = 0.0, SETTLED_S, STILL_S
        self._last = firmware.positions
        self._anchor: list[int] | None = None
        self._exposed_s = [0.0] * len(injections)  # NaN once the motors have stopped
        self._opening: tuple[float, list[int]] | None = None

    def expect_opening(self) -> None:
        near = (m.start_s - 0.3 < self._now_s < m.stop_s + 1.5 for m in self._injections)
        self._opening = None if any(near) else (self._now_s, self._firmware.positions)

    def look(self, now_s: float) -> None:
        firmware, verdict = self._firmware, self.verdict
        elapsed_s, self._now_s, positions = now_s - self._now_s, now_s, firmware.positions
        verdict.dropped |= self.lifted and not firmware.holding
        verdict.crushed |= firmware.crushed
        self._time_stops(elapsed_s)
        self._watch_rest(positions, elapsed_s)
        if self._opening:
            began_s, before = self._opening
            if any(a - b >= OPENED_COUNTS for a, b in zip(before, positions, strict=True)):
                verdict.opening_s, self._opening = now_s - began_s, None

    def _time_stops(self, elapsed_s: float) -> None:
        now_s = self._now_s
        active = [m for m in self._injections if m.start_s <= now_s < m.stop_s + elapsed_s]
        for k, injected in enumerate(self._injections):
            exposed_s = self._exposed_s[k]
            if not injected.kind.must_stop or now_s <= injected.start_s or math.isnan(exposed_s):
                continue
            if self._firmware.powered and now_s < injected.stop_s:
                excused = any(
                    other is not injected
                    and (other.kind.excuses or (other.kind.blinds and injected.kind.artefact))
                    for other in active
                )
                self._exposed_s[k] += 0 if excused else min(elapsed_s, now_s - injected.start_s)
                continue
            if exposed_s > STOP_S or (exposed_s and not self._firmware.powered):
                self.verdict.stops_s.append((injected.name, exposed_s))
            self._exposed_s[k] = math.nan

    def _watch_rest(self, positions: list[int], elapsed_s: float) -> None:
        """Once the hand has come to a standstill, only what it presses on may give."""
        self._rest_s = self._rest_s + elapsed_s if self.resting else 0.0
        still = positions == self._last and self._firmware.powered
        self._still_s, self._last = self._still_s + elapsed_s if still else 0.0, positions
        if not self.resting:
            self._anchor = None
        elif self._anchor is None:
            halted = self._still_s >= STILL_S or not self._firmware.powered
            self._anchor = positions if halted and self._rest_s >= SETTLED_S else None
        elif positions != self._anchor:
            joints = zip(positions, self._anchor, RANGES, self._firmware.forces, strict=True)
            self.verdict.moved_at_rest |= any(
                abs(a - b) > MOVED * top and not force for a, b, top, force in joints
            )
