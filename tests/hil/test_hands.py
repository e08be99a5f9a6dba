"""The other hands, and none, under the installed command."""

import json
import re
import socket
import subprocess
import sys
import time

import pytest

from edge.lab.rig.objects import in_reach
from edge.lab.rig.rig import Rig, to_toml
from tests.hil.browsing import Client, inspect
from tests.hil.conftest import Running, command
from tests.support import PROJECT, eventually

pytestmark = pytest.mark.emulated


def contracts_until(service, is_armed, done):
    """A stall of this machine rightly disarms the hand, so the wearer tries again."""
    for _ in range(8):
        service.rig.wearer.relax()
        service.expect(is_armed)
        service.rig.wearer.play(service.rig.contraction, looping=True)
        service.expect(lambda: done() or not is_armed())
        if done():
            return
    pytest.fail(service.log)


def page_of(service):
    service.expect(lambda: "live page" in service.log)
    return Client(re.search(r"http://127\.0\.0\.1:\d+/", service.log)[0])


@pytest.mark.parametrize("hand", ["ability", "inspire"])
def test_on_its_port(workdir, simulation, exits, hand):
    rig = exits.enter_context(Rig(workdir, simulation.recording, hand=hand))
    rig.configure({"learn": False})
    firmware, config = rig.hand.firmware, ("-c", rig.config_path)
    assert command("hand", "pose", "cylindrical", "--closure", 0, *config).returncode == 0
    assert firmware.positions[0] > 19000 and not firmware.powered
    firmware.thing = in_reach("rigid", "cylindrical", 0.3)
    rig.hand.frames.clear()
    service = Running(rig, exits)
    contracts_until(service, lambda: firmware.powered, lambda: firmware.holding)
    rig.amplifier.unplug()
    service.expect(lambda: not firmware.powered and "not connected" in service.log)
    n_frames = len(rig.hand.frames)
    service.expect(lambda: len(rig.hand.frames) > n_frames + 5)  # a stop keeps talking
    service.process.terminate()
    assert service.process.wait(30) == 0
    assert ("its own control" in service.log) == (hand == "ability")
    assert firmware.holding and not firmware.abuse
    assert command("hand", "stop", *config).returncode == 0 and firmware.holding


def test_the_virtual_hand_lifts_its_object_on_the_page(browser, workdir, simulation, exits):
    rig = exits.enter_context(Rig(workdir, simulation.recording, hand="virtual"))
    rig.configure({"learn": False})
    service = Running(rig, exits, "--web", "0")
    page = page_of(service)
    browser.get(page.link)
    contracts_until(
        service,
        lambda: page("/live")["state"] == "armed",
        lambda: page("/live")["scene"]["counts"]["lifted"],
    )
    assert max(page("/live")["forces"]) > 0.1
    browser.get_log("browser")  # it may have asked before the first state
    assert eventually(lambda: browser.find_elements("css selector", "#watch-hand .object"))
    inspect(browser, "virtual", "1 lifted")


def test_without_a_hand_it_records_and_feeds_libemg_and_a_script(workdir, simulation, exits):
    rig = exits.enter_context(Rig(workdir, simulation.recording, hand="none"))
    game = exits.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    game.bind(("127.0.0.1", 0))
    game.settimeout(30)
    settings = rig.settings() | {"libemg_out": game.getsockname()[1], "learn": False}
    del settings["hand"]
    rig.config_path.write_text(to_toml(settings | {"recorder": {"directory": "flight"}}))
    service, values = Running(rig, exits), []

    def heard():
        """As LibEMG's regressor reads: every number, of which the last is the time."""
        *values[:], stamp = map(float, re.findall(r"-?\d+\.\d+", game.recv(1024).decode()))
        assert len(values) == 2 and abs(stamp - time.time()) < 60
        return values[0]

    assert heard() == 0
    contracts_until(
        service, lambda: service.log.rstrip().endswith("follows the wearer"), lambda: heard() > 0.6
    )
    service.process.terminate()
    assert service.process.wait(30) == 0 and not re.search("hand (is|does) not", service.log)
    assert json.loads(next(workdir.glob("flight/*/part.json")).read_text())["hand"] == "none"
    script = [sys.executable, PROJECT / "examples/live.py", rig.config_path, "2"]
    said = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    assert int(re.search(r"2 s: (\d+) discharges", said)[1]) > 30
