"""The Ability Hand on a serial port.

Its position mode has no limit on force. So once a finger feels something, all six motors go to
voltage mode. The host then closes each position loop, under a voltage that follows the joint's limit
and stays below the one at which the hand would halt the finger.
"""

import math
from collections.abc import Sequence

from firmware_bridge.ability import codec
from firmware_bridge.ability.codec import CLOSED_DEG, COUNTS_PER_DEG, TOUCH_SITES, AbilityReply
from firmware_bridge.errors import ReplyError
from firmware_bridge.hand import FULL_LIMIT, N_JOINTS, RANGES, Hand, HandOptions, Positions
from firmware_bridge.serial_port import Port, SerialPort

MOTORS = (5, 4, 0, 1, 2, 3)  # of each joint
JOINTS = tuple(MOTORS.index(motor) for motor in range(N_JOINTS))  # of each motor
REPLY_TIMEOUT_S = 0.03
_LONGEST = 300  # bytes: two replies that are all escapes
MOST_JUMP_DEG = 30.0  # between replies. The checksum passes one garbled frame in 256
# These are guesses, to be checked on a bench.
FRICTION_V, FULL_V = 0.3, 0.9 * codec.COLLISION_V
VOLTS_PER_DEG = 0.6  # half of what a loop of 100 Hz could bear
# The rotator's gear is a quarter of the others', so it needs less voltage for a speed.
ROTATOR_SHARE = 0.4
CLOSING_LEAD_DEG = (
    3.0  # of a target at the full limit, and less below it: the push follows the lead
)
REVERSING_V, REVERSING_TICKS = 0.1, 10  # too little to move a finger; and the ticks between two
TOUCH_RISE, FULL_TOUCH = 100, 1500  # counts over a site's baseline
PRESSING_CURRENT = 150  # counts; the maker's samples of free fingers stay under 90
STILL_DEG, FREED_DEG = 0.2, 3.0  # in a tick; and beyond a contact that is no longer felt


class AbilityHand(Hand):
    def __init__(self, port: str | Port, options: HandOptions) -> None:
        self._port = SerialPort(port, codec.BAUD) if isinstance(port, str) else port
        self._address, self._supply_v = options.address or codec.ADDRESS, options.supply_v
        self._degrees: list[float] = []  # of each joint toward closed, once it has answered
        self._doubted: list[float] = []
        self._baselines = [math.inf] * (codec.ROTATOR * TOUCH_SITES)
        self._met_at: dict[int, float] = {}  # where each finger in contact last felt it
        self._halted_ticks = [0] * N_JOINTS

    def close(self) -> None:
        self._port.close()

    def identify(self, tries: int = 1) -> str:
        if not self._degrees:
            self._ask(codec.read_only(self._address), tries)
        return "an Ability Hand"

    def positions(self, tries: int = 1) -> Positions:
        return self._ask(codec.voltages([0] * N_JOINTS, self._address), tries)

    def stop(self) -> Positions:
        """Worm gears keep the fingers' force. Only the thumb's rotation can be pushed away."""
        return self.positions()

    def stop_surely(self) -> None:
        self.positions(5)

    def drive(self, setpoints: Sequence[int], limits: Sequence[int], tries: int = 1) -> Positions:
        if not self._degrees:  # a first target must start from the measured pose
            self.positions(tries)
        self._last = (setpoints, limits)
        pairs = zip(setpoints, RANGES, self._degrees, strict=True)
        errors_deg = [abs(CLOSED_DEG[0]) * setpoint / top - at for setpoint, top, at in pairs]
        self._met_at = {j: at for j, at in self._met_at.items() if errors_deg[j] > STILL_DEG}
        if self._met_at or any(self._halted_ticks):
            volts = [self._volts(j, errors_deg[j], limits[j]) for j in range(N_JOINTS)]
            frame = codec.voltages(_as_motors([v / self._supply_v for v in volts]), self._address)
        else:
            targets = [self._target(j, errors_deg[j], limits[j]) for j in range(N_JOINTS)]
            frame = codec.positions(_as_motors(targets), self._address)
        return self._ask(frame, tries)

    def _target(self, joint: int, error_deg: float, limit: int) -> float:
        lead_deg = CLOSING_LEAD_DEG * math.sqrt(limit / FULL_LIMIT) if joint else math.inf
        return min(max(self._degrees[joint] + min(error_deg, lead_deg), 0), CLOSED_DEG[0])

    def _volts(self, joint: int, error_deg: float, limit: int) -> float:
        """Toward closed. A finger that the hand has halted is first reversed, which frees it."""
        if self._halted_ticks[joint] % REVERSING_TICKS == 1:
            return -math.copysign(REVERSING_V, error_deg)
        most_v = FRICTION_V + (FULL_V - FRICTION_V) * limit / FULL_LIMIT
        volts = VOLTS_PER_DEG * error_deg * (1 if joint else ROTATOR_SHARE)
        return min(max(volts, -most_v), most_v)

    def _ask(self, frame: bytes, tries: int) -> Positions:
        while True:
            self._port.discard_input()
            self._port.write(frame)
            try:
                return self._take(codec.parse(self._read()))
            except ReplyError:
                tries -= 1
                if tries <= 0:
                    raise

    def _read(self) -> bytes:
        data = self._port.read(_LONGEST, REPLY_TIMEOUT_S)
        while data and len(data) < _LONGEST and not codec.unframed(data):
            if not (more := self._port.read(_LONGEST, REPLY_TIMEOUT_S / 3)):
                break
            data += more
        return data

    def _take(self, reply: AbilityReply) -> Positions:
        degrees = [
            reply.positions[m] / COUNTS_PER_DEG * math.copysign(1, CLOSED_DEG[m]) for m in MOTORS
        ]
        before, doubted, self._doubted = self._degrees or degrees, self._doubted, []
        if _jumps(degrees, before) and (not doubted or _jumps(degrees, doubted)):
            self._doubted = degrees
            raise ReplyError("the hand's position has jumped; check its cable")
        self._degrees = degrees
        if reply.variant == 0:  # a hand in fast mode may answer the first request in another
            self._feel(reply, before)
        pairs = zip(degrees, RANGES, strict=True)
        return tuple(round(at / CLOSED_DEG[0] * top) for at, top in pairs)

    def _feel(self, reply: AbilityReply, before_deg: Sequence[float]) -> None:
        """By the fingertip's sensors, by a current without movement, or by the hand's own halt."""
        forces = [0.0] * N_JOINTS
        for joint, motor in enumerate(MOTORS):
            halted = reply.limited >> motor & 1
            self._halted_ticks[joint] = self._halted_ticks[joint] + 1 if halted else 0
            if motor == codec.ROTATOR:
                continue
            at, rise = self._degrees[joint], self._rise(motor, reply, joint in self._met_at)
            still = abs(at - before_deg[joint]) < STILL_DEG
            pressing = still and reply.currents[motor] > PRESSING_CURRENT
            forces[joint] = min(rise / FULL_TOUCH, 1.0)
            if rise > TOUCH_RISE or pressing or (halted and reply.currents[motor] >= 0):
                self._met_at[joint] = at
            elif at > self._met_at.get(joint, math.inf) + FREED_DEG:
                del self._met_at[joint]
        self.forces, self.touching = tuple(forces), frozenset(self._met_at)

    def _rise(self, motor: int, reply: AbilityReply, in_contact: bool) -> float:
        """The largest on that digit. A baseline falls at once, and creeps up while nothing is held."""
        sites = range(motor * TOUCH_SITES, (motor + 1) * TOUCH_SITES)
        for site in sites:
            self._baselines[site] = min(self._baselines[site] + (not in_contact), reply.touch[site])
        return max(reply.touch[site] - self._baselines[site] for site in sites)


def _jumps(degrees: Sequence[float], before: Sequence[float]) -> bool:
    return any(abs(a - b) > MOST_JUMP_DEG for a, b in zip(degrees, before, strict=True))


def _as_motors(toward_closed: Sequence[float]) -> list[float]:
    pairs = zip(JOINTS, CLOSED_DEG, strict=True)
    return [toward_closed[joint] * math.copysign(1, closed) for joint, closed in pairs]


HAND = AbilityHand
