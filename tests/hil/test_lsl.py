"""Lab Streaming Layer, with the real library, in a network namespace that has only loopback."""

import fcntl
import os
import socket
import struct
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from edge.lab.rig.rig import to_toml
from firmware_bridge.emulation import Playback
from firmware_bridge.lsl.library import pylsl
from tests.hil.conftest import Running, command
from tests.support import PROJECT, eventually

pytestmark = pytest.mark.emulated

NAME = 'Ada\'s "left" arm'
INSIDE = "MYOEDGE_TEST_NAMESPACE"
SETTINGS = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""


def test_in_and_out(request, tmp_path):
    if os.environ.get(INSIDE):
        assert [name for _, name in socket.if_nameindex()] == ["lo"]
        with socket.socket() as control:  # SIOCSIFFLAGS, with IFF_UP
            fcntl.ioctl(control, 0x8914, struct.pack("16sH22x", b"lo", 1))
        return in_and_out(*map(request.getfixturevalue, ("rig", "exits")))
    if subprocess.run("unshare -rn true", shell=True, capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    (tmp_path / "lsl.cfg").write_text(SETTINGS)
    environment = os.environ | {INSIDE: "1", "LSLAPICFG": str(tmp_path / "lsl.cfg")}
    inner = [
        "unshare",
        "-rn",
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--basetemp",
        tmp_path / "in",
        __file__,
    ]
    done = subprocess.run(inner, env=environment, cwd=PROJECT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return None


class Sender(threading.Thread):
    """A counter with no unit, and the wearer in millivolts on a DC offset."""

    def __init__(self, rig, lsl):
        super().__init__(daemon=True)
        self.rig, self.lsl, self.stalled, self.done = rig, lsl, False, False

    def run(self):
        info = self.lsl.StreamInfo(NAME, "EMG", 2, self.rig.rate_hz, "float32", "arm")
        info.set_channel_units(["none", "millivolts"])
        outlet, playback = self.lsl.StreamOutlet(info), Playback(self.rig.wearer, self.rig.rate_hz)
        while not self.done:
            time.sleep(0.005)
            if not self.stalled and len(counts := playback.take()):
                signal_mv = 80 + counts * self.rig.uv_per_count / 1000
                outlet.push_chunk(np.hstack([0 * counts, signal_mv]).astype(np.float32))


def in_and_out(rig, exits):
    lsl = pylsl()
    rig.amplifier.unplug()
    (sender := Sender(rig, lsl)).start()
    settings = rig.settings() | {"amplifier": {"kind": "lsl", "name": NAME}, "lsl_out": "hand"}
    settings["myogestic_out"] = True
    rig.config_path.write_text(to_toml(settings))
    assert "set amplifier.unit" in command("run", "-c", rig.config_path).stderr
    settings["amplifier"]["inputs"] = 1
    rig.config_path.write_text(to_toml(settings))
    service, inlets = Running(rig, exits), {}
    for part in ("discharges", "efforts", "hand", "events"):
        inlets[part] = lsl.StreamInlet(lsl.resolve_byprop("name", f"hand-{part}", timeout=20)[0])
        inlets[part].open_stream(20)
        assert all(inlets[part].info(20).get_channel_units())
    for joint in ("thumb.abduction", "index"):
        (info,) = lsl.resolve_byprop("name", f"vhi.prediction.{joint}", timeout=20)
        assert (info.channel_count(), info.channel_format()) == (1, lsl.cf_float32)
        inlets[joint] = lsl.StreamInlet(info)
        inlets[joint].open_stream(20)
    began_s = lsl.local_clock()
    service.grasp()
    sender.stalled = True
    service.stops("sends nothing")
    time.sleep(0.2)
    got = {part: inlet.pull_chunk(0.1, 100000) for part, inlet in inlets.items()}
    units, onsets_s = (np.array(column) for column in got["discharges"])
    assert began_s - 0.2 < onsets_s.min() and onsets_s.max() < lsl.local_clock()
    assert 0.04 < np.median(np.diff(onsets_s[units[:, 1] == units[-1, 1]])) < 0.2
    assert np.max(got["efforts"][0]) > 0.6 and got["hand"][0][-1][2] > 0.45
    assert got["index"][0][-1][0] > 0.45 and got["thumb.abduction"][0][-1][0] < -0.9
    assert any(kind == "fault" and "sends nothing" in why for kind, why in got["events"][0])
    sender.stalled = False
    service.recovers()
    sender.done = True
    assert eventually(lambda: "amplifier is not connected" in service.log)
    (sender := Sender(rig, lsl)).start()
    service.grasp()
    rig.hand.unplug()
    service.expect(lambda: "hand is not connected" in service.log)
    time.sleep(0.2)
    inlets["hand"].pull_chunk(0.1, 100000)
    assert not inlets["hand"].pull_chunk(0.3, 100000)[0]
    rig.hand.plug()
    assert eventually(lambda: inlets["hand"].pull_chunk(0.1, 100000)[0])
    service.process.terminate()
    assert service.process.wait(30) == 0
    inlets.clear()  # while they look for their streams, they take the ports that LSL searches
    rig.config_path.write_text(
        to_toml(settings | {"hand": {"kind": "virtual"}, "myogestic_out": False})
    )
    Running(rig, exits)
    forces = lsl.StreamInlet(lsl.resolve_byprop("name", "hand-forces", timeout=20)[0])
    assert len(forces.pull_sample(20)[0]) == 6
    sender.done = True
