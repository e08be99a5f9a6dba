import csv
import json
import struct
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.control.grasps import GESTURES, pose_of
from firmware_bridge.alpes import codec
from firmware_bridge.alpes.codec import RANGES, Request, address
from firmware_bridge.alpes.drive import Gears
from firmware_bridge.alpes.firmware import Firmware
from firmware_bridge.alpes.link import AlpesHand
from firmware_bridge.emulated_hand import HandEmulator
from firmware_bridge.errors import BusyError, ForbiddenCommand, LinkError, ReplyError
from firmware_bridge.hand import HandOptions
from firmware_bridge.serial_port import stable_name
from tests.support import eventually, shared

ALL = range(6)


def positions(counts, motors=ALL):
    return [codec.write(address(m, 0), [1, n]) for m, n in zip(motors, counts, strict=True)]


def limits(values, motors=ALL):
    return [codec.write(address(m, 2), [n]) for m, n in zip(motors, values, strict=True)]


def posed(pose):
    return positions([int(fraction * top) for fraction, top in zip(pose, RANGES, strict=True)])


def command(code, first, n, values=None):
    if code in ("RD", "WR"):
        return codec.read(first, n) if code == "RD" else codec.write(first, values)
    build = (codec.set_limits, codec.set_modes, codec.set_positions)[int(code[1]) % 3]
    watching = {"watching": True} if build is codec.set_modes else {}
    return build(values, first, speeds=code > "W3", **watching)


def by_current(grasp, x, positions_in_reply=None):
    start, goal = (pose_of(grasp.lower(), at) for at in (0, abs(x) or 0.5))
    # The lab's driver adds the step to the start, and its rounding turns 675 into 674.
    pose = [a + (b - a) for a, b in zip(start, goal, strict=True)] if abs(x) == 1 else goal
    scaled = [int(750 * fraction) for fraction in pose]
    if x == 0:
        return [codec.set_limits(scaled), *positions(positions_in_reply), *limits([750] * 6)]
    return limits(scaled) + posed(pose_of(grasp.lower(), x > 0))


CALLS = {
    "left_or_right": lambda: [codec.read(1024)],
    "check_initialised": lambda: [codec.read(100)],
    "initialise": lambda: [codec.read(100), codec.write(100, [1]), codec.read(100)],
    "write_positions": lambda values, motors: positions(values, motors),
    "write_tensions": lambda volts, motors: [
        codec.write(address(motors[0], 0), [2, round(100 * volts[0])], watching=True)
    ],
    "set_current_limits": limits,
    "read_positions": lambda cached_limits: [codec.set_limits(cached_limits)],
    "read_velocities": lambda cached_limits: [codec.set_limits(cached_limits, speeds=True)],
    "set_mode": lambda mode: [codec.write(address(m, 0), [mode]) for m in ALL],
    "read_register": lambda motor, register: [codec.read(address(motor, register))],
    "write_register": lambda motor, register, value: [
        codec.write(address(motor, register), [value])
    ],
    "read_memory": lambda: [codec.read(address(m, 0), 42) for m in ALL],
    "set_gesture": lambda gesture: limits([750] * 6) + posed(GESTURES[gesture.lower()]),
    "set_grasp": lambda grasp: posed(pose_of(grasp.lower(), 0)),
    "proportional_control_position": lambda grasp, x: posed(pose_of(grasp.lower(), x)),
    "proportional_control_current": by_current,
    "AlpesCommand": lambda **arguments: [command(**arguments)],
}


def test_every_golden_frame_is_built_byte_for_byte():
    golden = {}
    with shared("hardware/alpes-frames.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            golden.setdefault((row["call"], row["arguments"]), []).append(bytes.fromhex(row["hex"]))
    assert sum(map(len, golden.values())) == 126
    for (call, arguments), frames in golden.items():
        assert [r.frame for r in CALLS[call](**json.loads(arguments))] == frames, (call, arguments)


def test_crc_check_value():
    assert codec.crc16(b"123456789") == 0x4B37


@pytest.mark.parametrize(
    "build",
    [
        lambda: Request(b"BL", b"", "<"),
        lambda: Request(b"WR" + struct.pack("<HH", 200, 1), bytes(4), "<"),
        lambda: codec.write(200, [1]),
        *(lambda r=r: codec.write(address(2, r), [1]) for r in range(3, 42)),
        lambda: codec.write(1000, [1, 0, 750, 750]),
        lambda: codec.write(1000, [3]),
        lambda: codec.write(1000, [1, 21001]),
        lambda: codec.write(3001, [-1]),
        lambda: codec.write(3002, [751]),
        lambda: codec.write(3000, [2, 500]),
        lambda: codec.write(3000, [2, 1151], watching=True),
        lambda: codec.write(7000, [0]),
        lambda: codec.write(100, [2]),
        lambda: codec.set_modes([2]),
        lambda: codec.set_modes([0] * 7),
        lambda: codec.set_positions([19001], 1),
        lambda: codec.set_limits([751]),
        lambda: codec.read(1041, 2),
    ],
)
def test_what_must_never_be_sent_cannot_be_built(build):
    with pytest.raises(ForbiddenCommand):
        build()


def sealed(body):
    return body + struct.pack("<H", codec.crc16(body))


def test_positions_are_neither_signed_nor_unsigned():
    request = codec.set_modes([0, 0, 0])
    assert request.parse(sealed(request.head + bytes.fromhex("F8A7 FFFF D8FF"))) == (43000, -1, -40)


@given(st.integers(0, 18 * 8 - 1), st.integers(0, 17))
def test_a_flipped_short_long_or_foreign_reply_is_refused(bit, length):
    request = codec.set_positions([5] * 6)
    reply = Firmware(0).handle(request.frame, 0)
    assert request.parse(reply) == (0,) * 6
    flipped = (int.from_bytes(reply, "big") ^ 1 << bit).to_bytes(18, "big")
    for bad in (flipped, reply[:length], reply + b"\0", sealed(b"W3" + reply[2:-2])):
        with pytest.raises(ReplyError):
            request.parse(bad)


@given(st.sampled_from([b"RD", b"WR", b"W1", b"W2", b"W6", b"XX"]), st.binary(max_size=20))
def test_the_firmware_answers_any_frame_properly_or_not_at_all(code, body):
    reply = Firmware(0).handle(sealed(code + body), 0)
    assert reply == b"" or (reply.startswith(code) and codec.crc16(reply) == 0)


def test_the_firmware_is_silent_on_a_bad_frame():
    good = codec.read(100).frame
    read_only = sealed(b"WR" + struct.pack("<HHi", 1026, 1, 5))
    beyond = sealed(b"RD" + struct.pack("<HH", 1041, 2))
    assert Firmware(0).handle(good, 0) == bytes.fromhex("52 44 64 00 01 00 01 00 00 00 D6 79")
    for bad in (good[:-1] + b"\0", good[:4], good + good, read_only, beyond):
        assert Firmware(0).handle(bad, 0) == b""


def test_the_firmware_homes_and_then_moves_at_a_finite_speed():
    hand, close = Firmware(0, homed=False), positions([43000], [2])[0].frame
    hand.handle(close, 0)
    hand.handle(codec.write(3000, [0]).frame, 5)
    assert hand.positions[2] == 0
    hand.handle(codec.write(100, [1]).frame, 5)
    hand.advance(30)
    assert hand.positions[2] == 43000 and not hand.homed
    hand.handle(close, 35)
    assert hand.homed and hand.positions == [0] * 6
    hand.advance(36)
    moving = hand.positions[2]
    hand.advance(37)
    assert 19900 < moving < 20400 and hand.positions[2] == moving + 20400
    hand.advance(100)
    assert hand.positions[2] == 43000 and hand.modes[2] == 1  # position mode has no timeout


def test_voltage_mode_times_out():
    hand = Firmware(0)
    hand.handle(codec.write(3000, [2, 500], watching=True).frame, 0)
    hand.advance(2)
    assert hand.modes[2] == 0 and 4000 < hand.positions[2] < 6000


@pytest.fixture
def linked(tmp_path):
    with HandEmulator(tmp_path / "hand", Firmware(time.monotonic())) as emulator:
        hand = AlpesHand(str(emulator.path), HandOptions())
        yield emulator, hand
        hand.close()


@pytest.mark.parametrize("signed", [False, True])
def test_large_setpoints_arrive_however_the_hand_reads_them(linked, signed):
    emulator, hand = linked
    emulator.firmware.signed_setpoints = signed
    hand.engage([0] * 6, [750] * 6, 20)
    for target in (40000, 41000):
        hand.move([0, 0, target, 0, 0, 0], 20)
        assert emulator.firmware.motors[2].registers[1] == target


def test_a_stop_works_though_no_reply_is_usable(linked):
    emulator, hand = linked
    hand.engage([0] * 6, [750] * 6, 20)
    emulator.corrupt_replies = True
    with pytest.raises(ReplyError):
        hand.stop_surely()
    assert eventually(lambda: not any(emulator.firmware.modes))


def test_a_port_is_exclusive_and_its_loss_is_a_link_error(linked):
    emulator, hand = linked
    with pytest.raises(BusyError):
        AlpesHand(str(emulator.path), HandOptions())
    emulator.unplug()
    with pytest.raises(LinkError):
        hand.stop()


def test_a_tty_name_is_traded_for_its_stable_link(tmp_path):
    (tmp_path / "by-id").mkdir()
    (tmp_path / "ttyUSB0").touch()
    (tmp_path / "by-id/usb-FTDI").symlink_to(tmp_path / "ttyUSB0")
    assert stable_name(str(tmp_path / "ttyUSB0"), tmp_path / "by-id").endswith("usb-FTDI")
    assert stable_name(str(tmp_path / "ttyUSB1"), tmp_path / "by-id").endswith("ttyUSB1")


@pytest.mark.parametrize(
    ("limit_ma", "inertia", "taken_ms"), [(20, 0, 41), (20, 3, 82), (75, 0, 17), (8, 0, None)]
)
def test_the_current_limit_sets_how_fast_a_finger_starts(limit_ma, inertia, taken_ms):
    firmware, times_ms = Firmware(0.0, gears=Gears(inertia)), []
    firmware.motors[2].registers[:3] = [1, 40000, 10 * limit_ma]
    for time_ms in range(1, 200):
        firmware.advance(time_ms / 1000)
        times_ms += [time_ms] * (firmware.positions[2] >= 150)
    assert min(times_ms, default=None) == pytest.approx(taken_ms, abs=1)
