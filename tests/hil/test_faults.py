"""Each fault strikes during a grasp."""

import fcntl
import json
import os
import re
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import numpy as np
import pytest

from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.lab.rig.rig import Rig
from tests.hil.conftest import Running, command

pytestmark = pytest.mark.emulated


def spoiler(kind, share):
    rng = np.random.default_rng(0)

    def spoil(data):
        values, hit = np.frombuffer(data, np.uint8), rng.random(len(data)) < share
        flips = (hit << rng.integers(0, 8, len(data))).astype(np.uint8)
        return (values[~hit] if kind == "dropped" else values ^ flips).tobytes()

    return spoil


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mangle", spoiler("dropped", 0.001)),
        ("mangle", spoiler("flipped", 0.0002)),
        ("burst_s", 0.016),
    ],
    ids=["dropped", "flipped", "bursts"],
)
@pytest.mark.long
def test_a_slightly_bad_line_is_ridden_out(grasping, name, value):
    setattr(grasping.rig.amplifier, name, value)
    time.sleep(1)
    grasping.grasp()
    assert "damaged" not in grasping.log and "sample rate" not in grasping.log


@pytest.mark.parametrize(
    ("device", "name", "value", "reason"),
    [
        ("amplifier", "silent", True, "sends nothing"),
        ("amplifier", "mangle", spoiler("dropped", 0.15), "data is damaged"),
        ("amplifier", "mangle", spoiler("flipped", 0.6), "data is damaged"),
        ("hand", "reply_delay_s", 0.07, "does not answer"),
        ("hand", "corrupt_replies", True, "does not answer"),
    ],
    ids=["silence", "dropped", "flipped", "late", "bad-crc"],
)
def test_a_bad_line(grasping, device, name, value, reason):
    emulator = getattr(grasping.rig, device)
    healthy = getattr(emulator, name)
    setattr(emulator, name, value)
    grasping.stops(reason)
    setattr(emulator, name, healthy)
    grasping.recovers()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda x: 0 * x, "flat"),
        (lambda x: x.clip(-500, 500) * 60, "limit"),
        (lambda x: x // 4 + 6000 * np.sin(np.pi / 100 * np.arange(len(x)))[:, None], "hum"),
    ],
    ids=["flat", "railed", "hum"],
)
def test_a_bad_signal(grasping, spoil, reason):
    rig = grasping.rig
    rig.wearer.play(spoil(rig.contraction).astype(np.int16), looping=True)
    grasping.stops(reason)
    rig.wearer.play(rig.contraction, looping=True)
    grasping.recovers()


def test_a_wrong_sample_rate(grasping):
    grasping.rig.amplifier.playback.rate_hz = 5000
    grasping.stops("sample rate is not")
    grasping.rig.amplifier.playback.rate_hz = 10000
    grasping.recovers()


def test_a_hand_that_stops_reading(grasping):
    grasping.rig.hand.deaf = True
    grasping.expect(lambda: "does not answer" in grasping.log)
    grasping.rig.hand.deaf = False
    grasping.stops("does not answer")
    grasping.recovers()


def test_a_power_cycled_hand_is_not_homed_unasked(grasping):
    with grasping.rig.hand.lock:
        grasping.firmware.power_cycle()
    grasping.stops("not homed")
    assert grasping.firmware.homing_since_s is None
    grasping.firmware.homed = True
    grasping.recovers()


def test_half_a_stale_frame_after_opening(grasping):
    amplifier = grasping.rig.amplifier
    amplifier.unplug()
    grasping.stops("amplifier is not connected")
    late = bytearray(b"\x15")  # every write now ends in the middle of a frame

    def shift(data):
        late.extend(data)
        sent, late[:] = bytes(late[:-1]), late[-1:]
        return sent

    amplifier.mangle = shift
    amplifier.plug()
    grasping.recovers()
    grasping.grasp()


@pytest.mark.parametrize("device", ["amplifier", "hand"])
@pytest.mark.long
def test_twenty_unplugs_leak_no_descriptor(rig, exits, device):
    rig.configure({"learn": False})  # the learner would open its own meanwhile
    (grasping := Running(rig, exits)).grasp()
    emulator, table = getattr(grasping.rig, device), f"/proc/{grasping.process.pid}/fd"
    before, names, taken = len(os.listdir(table)), set(), []
    for _ in range(20):
        seen = len(grasping.log)
        names.add(os.readlink(emulator.path))
        emulator.unplug()
        grasping.expect(lambda seen=seen: f"{device} is not connected" in grasping.log[seen:])
        taken += os.openpty()  # so that it returns under another name
        emulator.plug()
        grasping.expect(lambda seen=seen: re.search("carry on|to start", grasping.log[seen:]))
    for descriptor in taken:
        os.close(descriptor)
    grasping.recovers()
    assert len(os.listdir(table)) <= before and len(names) > 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_stops_the_motors(grasping, number):
    grasping.process.send_signal(number)
    assert grasping.process.wait(60) == 0
    assert not any(grasping.firmware.modes) and grasping.closure > 0.5
    assert number.name in grasping.log


def test_after_sigkill_the_units_stop_command_stops_the_hand_and_the_recording_replays(rig, exits):
    rig.configure({"recorder": {"directory": "flight"}})
    service = Running(rig, exits)
    service.grasp()
    service.expect(
        lambda: (
            sum(p.stat().st_size for p in rig.config_path.parent.glob("flight/*/spikes.tsv")) > 2000
        )
    )
    service.process.kill()
    service.process.wait()
    assert command("hand", "stop", "-c", rig.config_path).returncode == 0
    assert not any(service.firmware.modes)
    part = read_part(next(rig.config_path.parent.glob("flight/*")))
    assert replay(part).is_exact and len(part.found) > 30
    assert "armed" in [event["kind"] for event in part.events] and part.commands


def test_after_sigstop_nothing_stale_moves_the_hand(grasping):
    grasping.process.send_signal(signal.SIGSTOP)
    time.sleep(1)
    grasping.process.send_signal(signal.SIGCONT)
    grasping.stops("motors stopped: ")
    grasping.recovers()


def settings_and_unread_bytes(path):
    port = os.open(path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        unread = fcntl.ioctl(port, termios.FIONREAD, bytes(4))
        return termios.tcgetattr(port), int.from_bytes(unread, sys.byteorder)
    finally:
        os.close(port)


def test_a_second_instance_is_refused_and_disturbs_nothing(grasping):
    """The first instance is paused, so that whatever happens on the ports is the second's doing."""
    hand, amplifier = grasping.rig.hand, grasping.rig.amplifier

    def lines():
        ports = [settings_and_unread_bytes(device.path) for device in (hand, amplifier)]
        return ports, list(hand.frames), list(amplifier.commands)

    grasping.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, grasping.process.pid, os.WSTOPPED)
    hand.send(b"\0")
    grasping.expect(lambda: all(unread for _, unread in lines()[0]))
    amplifier.silent = True
    time.sleep(0.5)  # for what was under way
    before = lines()
    for arguments in (["run", "--wait"], ["hand", "home"], ["record", "-o", "x.hea"]):
        second = command(*arguments, "-c", grasping.rig.config_path)
        assert second.returncode == 2 and second.stderr.count("\n") == 1 and "busy" in second.stderr
        assert lines() == before, arguments
    amplifier.silent = False
    grasping.process.send_signal(signal.SIGCONT)
    grasping.stops("motors stopped: ")
    grasping.recovers()
    grasping.grasp()


@pytest.mark.long
def test_under_systemd_it_waits_for_absent_devices_and_feeds_the_watchdog(rig, exits, systemd):
    environment, notified = systemd
    rig.amplifier.unplug()
    rig.hand.unplug()
    service = Running(rig, exits, environment=environment)
    service.expect(lambda: notified().count("WATCHDOG=1") > 2 and "READY=1" in notified())
    rig.hand.plug()
    rig.amplifier.plug()
    service.grasp()
    service.expect(lambda: any(line.startswith("STATUS=armed") for line in notified()))
    service.process.terminate()
    service.expect(lambda: "STOPPING=1" in notified())


@pytest.mark.long
def test_under_contention_the_motors_stop_and_the_beam_narrows_and_is_restored(rig, exits):
    rig.configure({"n_path": 1024, "recorder": {"directory": "flight"}})
    core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    service = Running(rig, exits, prefix=[*core, "nice", "-n", "19"])
    service.grasp()

    def widths():
        text = next(rig.config_path.parent.glob("flight/*/events.tsv")).read_text()
        return [int(row.split("\t")[3]) for row in text.splitlines() if "\tn_path\t" in row]

    threads = [int(thread) for thread in os.listdir(f"/proc/{service.process.pid}/task")]
    real_time = [t for t in threads if os.sched_getscheduler(t) & os.SCHED_FIFO]
    assert len(real_time) == (0 if "is not allowed" in service.log else 3)
    for thread in real_time:
        os.sched_setscheduler(thread, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    seen = len(widths())
    spin = "import time\nend = time.time() + 2\nwhile time.time() < end: pass"
    subprocess.run([*core, sys.executable, "-c", spin], check=True)
    service.expect(lambda: "motors stopped" in service.log)
    service.expect(lambda: min(widths()[seen:], default=1024) < 1024)
    service.expect(lambda: widths()[-1] == 1024, 120)
    service.opens_at_rest()


@pytest.mark.long
def test_a_quattrocento_drives_the_hand_and_its_losses_are_counted(workdir, simulation, exits):
    rig = exits.enter_context(Rig(workdir, simulation.recording, kind="quattrocento"))
    rig.configure()
    service = Running(rig, exits, "--json")
    service.grasp()
    rig.amplifier.unplug()
    service.stops("amplifier is not connected")
    rig.amplifier.plug()
    service.recovers()
    rig.amplifier.lose = 25
    service.grasp()
    service.process.terminate()
    service.process.wait(60)
    status = next(line for line in service.log.splitlines() if line.startswith("{"))
    assert json.loads(status)["damaged_frames"] >= 25


def test_a_fresh_start_feeds_the_watchdog_and_memory_is_locked(rig, exits, systemd, workdir):
    environment, notified = systemd
    rig.configure({"amplifier": {"channels": None}})
    rig.amplifier.playback.source = lambda first, n: np.tile(rig.wearer(first, n), 2)
    rig.amplifier.unplug()
    service = Running(rig, exits, environment=environment | {"WATCHDOG_USEC": "200000"})
    rig.amplifier.plug()
    service.expect(lambda: "starts afresh" in service.log)
    service.process.send_signal(signal.SIGSTOP)
    rig.amplifier.silent, seen = True, len(notified())  # so that the new start takes its time
    service.process.send_signal(signal.SIGCONT)
    service.expect(
        lambda: notified()[seen:].count("WATCHDOG=1") >= 10 or "READY=1" in notified()[seen:]
    )
    assert "READY=1" not in notified()[seen:]
    rig.amplifier.silent = False
    service.expect(lambda: service.armed)
    locked = "VmLck:\t       0 kB" not in Path(f"/proc/{service.process.pid}/status").read_text()
    assert locked != ("cannot be locked" in service.log)
