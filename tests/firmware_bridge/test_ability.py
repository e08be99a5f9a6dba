import json

import pytest

from firmware_bridge.ability import codec
from firmware_bridge.ability.firmware import AbilityFirmware
from firmware_bridge.errors import ForbiddenCommand, ReplyError
from firmware_bridge.hand import RANGES
from firmware_bridge.objects import thing
from tests.firmware_bridge.linked import Linked
from tests.support import shared

INDEX = 2
BUILDERS = {
    "create_pos_msg": lambda positions, reply_mode, addr=0x50: codec.positions(
        positions, addr, reply_mode
    ),
    "create_duty_msg": lambda duties, reply_mode: codec.voltages(
        [duty / 100 for duty in duties], variant=reply_mode
    ),
    "create_misc_msg": lambda cmd: codec.read_only(variant=cmd - codec.READ),
}


@pytest.fixture
def golden():
    return json.loads(shared("hardware/ability-hand.json").read_text())


def test_requests_equal_the_makers(golden):
    built = 0
    for one in golden["requests"]:
        plain, stuffed = bytes.fromhex(one["plain"]), bytes.fromhex(one["stuffed"])
        assert codec.framed(plain[:-1]) == stuffed and codec.unframed(stuffed) == plain
        if "do not send" in one["what"]:
            with pytest.raises(ForbiddenCommand):
                BUILDERS[one["call"]](**one["arguments"])
        elif one["call"] in BUILDERS and one["arguments"].get("cmd", 0xA0) in (0xA0, 0xA1, 0xA2):
            assert BUILDERS[one["call"]](**one["arguments"]) == stuffed, one["what"]
            built += 1
    assert built == 16


def test_replies_read_as_the_makers_parser_reads_them(golden):
    for one in golden["replies"]:
        stuffed, expected = bytes.fromhex(one["stuffed"]), one["decoded"]
        reply = codec.parse(stuffed)
        assert [*reply.positions] == expected["position_counts"]
        assert [*reply.currents] == expected.get("current_counts", [])
        assert [*reply.touch] == expected.get("touch_counts", [])
        assert reply.limited == expected["limited_mask"]
        assert codec.parse(b"\x7e\x00\x7e\x00" + stuffed + b"\x00") == reply
        for k in range(len(stuffed)):
            for damaged in (stuffed[:k], stuffed[:k] + bytes([stuffed[k] ^ 4]) + stuffed[k + 1 :]):
                with pytest.raises(ReplyError):
                    codec.parse(damaged)


@pytest.mark.parametrize("degrees", [[0] * 5 + [1], [101] + [0] * 5, [0] * 5, [float("nan")] * 6])
def test_no_target_beyond_a_joint_is_built(degrees):
    with pytest.raises(ForbiddenCommand):
        codec.positions(degrees)


def test_the_emulator_takes_over_after_a_silence_which_a_read_postpones():
    hand = AbilityFirmware(0.0)
    hand.handle(codec.positions([30] * 5 + [-30]), 0.0)
    hand.handle(codec.read_only(), 0.25)
    hand.advance(0.5)
    assert hand.powered and not hand.n_timeouts
    hand.advance(0.6)
    assert not hand.powered and hand.n_timeouts == 1


def collide(firmware, now_s):
    firmware.thing = thing("rigid", (None, None, 0.3, None, None, None))
    for k in range(20):
        reply = firmware.handle(codec.positions([90, 0, 0, 0, 0, 0]), now_s + k / 100)
    assert codec.parse(reply).limited == 1
    firmware.thing = thing("rigid", (None, None, 0.4, None, None, None))  # it slips


def test_the_emulator_halts_a_finger_until_it_is_reversed():
    hand = AbilityFirmware(0.0)
    collide(hand, 0.0)
    hand.handle(codec.positions([90, 0, 0, 0, 0, 0]), 0.3)
    hand.handle(codec.voltages([-0.01, 0, 0, 0, 0, 0]), 0.4)
    assert not hand.holding
    hand.handle(codec.positions([90, 0, 0, 0, 0, 0]), 0.41)
    hand.advance(0.6)
    assert hand.holding


def test_the_link_frees_a_halted_finger_so_that_it_follows_the_object():
    linked = Linked("ability")
    collide(linked.firmware, 0.0)
    linked.now_s = 0.2
    linked.close(0.6, 400, 1.5)
    assert linked.firmware.forces[INDEX] == pytest.approx(0.5, abs=0.1)


def test_an_object_that_misses_the_fingertips_is_felt_by_the_current():
    linked = Linked("ability")
    linked.firmware.has_touch = False
    linked.firmware.thing = thing("fragile", (None, None, 0.3, None, None, None))
    linked.close(0.6, 200, 2)
    assert linked.hand.touching == {INDEX} and not linked.firmware.crushed


def test_one_reply_whose_position_jumps_is_doubted():
    linked = Linked("ability")
    linked.hand.stop()
    linked.firmware.put([0.6] * 6)
    with pytest.raises(ReplyError, match="jumped"):
        linked.hand.stop()
    assert linked.hand.stop()[INDEX] == pytest.approx(0.6 * RANGES[INDEX], abs=5)
