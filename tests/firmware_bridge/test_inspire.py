import json

import pytest

from firmware_bridge.errors import ForbiddenCommand, ReplyError
from firmware_bridge.inspire import codec
from firmware_bridge.inspire.firmware import HEAT, InspireFirmware
from firmware_bridge.objects import thing
from tests.firmware_bridge.linked import Linked
from tests.support import shared

INDEX, ITS_MOTOR = 2, 3
FRAGILE = thing("fragile", (None, None, 0.3, None, None, None))


def request_of(frame):
    address, values = frame["address"], frame.get("values")
    if not values:
        return codec.read(address)
    if address == codec.CLEAR_ERRORS:
        return codec.clear_errors()
    block = max(at for at in (codec.TARGETS, codec.THRESHOLDS, codec.SPEEDS) if at <= address)
    return codec.write(block, values, first=(address - block) // 2)


def test_the_golden_frames():
    frames = json.loads(shared("hardware/inspire-rh56.json").read_text())["frames"]
    assert len(frames) == 14
    for frame in frames:
        request, reply = request_of(frame), bytes.fromhex(frame["reply"])
        assert request.frame == bytes.fromhex(frame["request"])
        assert [*request.parse(reply)] == frame.get("decoded", [1])
        for k in range(len(reply)):
            for damaged in (reply[:k], reply[:k] + bytes([reply[k] ^ 4]) + reply[k + 1 :]):
                with pytest.raises(ReplyError):
                    request.parse(damaged)


@pytest.mark.parametrize(
    ("address", "values"),
    [(1000, [1]), (1005, [1]), (1009, [1]), (1486, [1001]), (1486, [0] * 7), (1522, [-1])],
)
def test_nothing_that_could_damage_the_hand_is_built(address, values):
    with pytest.raises(ForbiddenCommand):
        codec.write(address, values)


@pytest.mark.parametrize(("speed", "peak_g"), [(1000, 1556), (100, 996), (25, 524)])
def test_the_emulator_starts_late_and_overshoots_as_was_measured(speed, peak_g):
    hand = InspireFirmware(0.0)
    hand.thing = FRAGILE
    for address, value in ((codec.THRESHOLDS, 500), (codec.SPEEDS, speed), (codec.TARGETS, 0)):
        hand.handle(codec.write(address, [value] * 6).frame, 0.0)
    hand.advance(0.045)
    assert not any(hand.positions)
    hand.advance(10)
    assert 1000 * hand.forces[INDEX] == pytest.approx(peak_g, rel=0.01)


def test_a_tick_takes_two_exchanges():
    linked = Linked("inspire")
    linked.close(0.3, 200, 0.1)
    began_s = linked.now_s
    for limit in range(200, 700, 5):
        linked.hand.drive([10000] * 6, [limit] * 6)
    assert 100 / (linked.now_s - began_s) == pytest.approx(75, abs=1)


def test_letting_go_does_not_speed_up_a_closing_target_that_still_acts():
    linked = Linked("inspire")
    linked.firmware.thing = FRAGILE
    linked.close(0.6, 400, 3)
    assert linked.firmware.holding
    linked.close(0.1, 750, 1)
    assert not (linked.firmware.holding or linked.firmware.crushed)


def test_a_stall_is_cleared_and_heat_is_named():
    linked = Linked("inspire")
    linked.firmware.errors[ITS_MOTOR] = 0b101
    linked.close(0.2, 200, 2)
    assert linked.firmware.positions[INDEX] > 8000 and not linked.hand.trouble
    linked.firmware.errors[ITS_MOTOR] = HEAT
    linked.close(0.2, 200, 0.5)
    assert linked.hand.trouble == "heat in the index"
