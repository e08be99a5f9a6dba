"""From a service with no model to a practised hand, in Chromium and by keyboard."""

import json
import re
import signal
import subprocess
import time

import pytest
from selenium.webdriver import Keys

from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording
from edge.lab.rig.follower import Follower
from edge.lab.rig.rig import Rig
from edge.page.results import read_rows
from tests.conftest import NERVES_SEED
from tests.hil.browsing import HOSTILE, Client, inspect, watched_by
from tests.hil.conftest import COMMAND, Running, command
from tests.support import eventually

pytestmark = pytest.mark.emulated


class Visitor:
    def __init__(self, browser):
        self.browser = browser

    def find(self, name):
        selector = f'[id="{name}"], [data-tab="{name}"]'
        assert eventually(
            lambda: any(
                e.is_displayed() for e in self.browser.find_elements("css selector", selector)
            )
        ), self.text
        return self.browser.find_element("css selector", selector)

    def press(self, name, keys=Keys.ENTER):
        self.find(name).send_keys(keys)

    @property
    def text(self):
        return self.browser.execute_script("return document.body.innerText")

    def sees(self, words, timeout_s=30):
        assert eventually(lambda: time.sleep(0.1) or words in self.text, timeout_s), self.text


@pytest.mark.timeout(400)
@pytest.mark.long
def test_the_whole_journey(browser, tmp_path, exits):
    wearer, page = Follower(2, 1, NERVES_SEED, playful=False), Visitor(browser)
    rig = exits.enter_context(Rig(tmp_path, wearer.sample(), homed=False, homing_s=1))
    rig.worn_by(wearer)
    rig.configure()
    written, firmware = rig.config_path.read_bytes(), rig.hand.firmware
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log and "no model yet" in service.log)
    client = Client(json.loads(command("link", "-c", rig.config_path, "--json").stdout)["link"])
    watched_by(wearer, client, exits)
    browser.get(client.link)
    inspect(browser, "1-choose", "Choose the functions")
    assert client.secret not in browser.current_url

    page.press("home")
    inspect(browser, "2-home", "closes every joint")
    assert not firmware.homed and firmware.homing_since_s is None
    page.press("home-now")
    service.expect(lambda: firmware.homed)
    page.press("check")
    page.press("search")
    page.sees(", trusted", 120)
    inspect(browser, "3-signal", "✓ the signal looks healthy")

    page.press("fit")
    page.press("name-close", HOSTILE)
    page.press("use-open", Keys.SPACE)
    still = firmware.positions
    page.press("fit-start")
    page.sees(f"Hold: {HOSTILE}")
    inspect(browser, "4-prompts")
    page.sees("Finding the motor units")
    inspect(browser, "5-calibrating")
    page.sees("Try the new model", 120)
    wearer.playful = True
    assert eventually(lambda: client("/live")["task"]["pose"][2] > 0.4)
    inspect(browser, "6-trial", HOSTILE)
    assert page.text.count("well (R²") == 2
    assert browser.find_element("id", "fit-confusion").text.count("%") == 9
    assert firmware.positions == still and not any(firmware.modes)
    assert not (tmp_path / "model.npz").exists()
    page.press("fit-keep")
    inspect(browser, "7-kept", "the new model is in use")
    service.expect(lambda: service.closure > 0.4)
    (folder,) = (tmp_path / "model.fittings").iterdir()
    prompts = read_prompts(folder / "prompts.tsv")
    assert prompts[1].name == HOSTILE
    assert read_recording(folder / "signal.hea").duration_s == prompts[-1].stop_s

    page.press("tune")
    page.press("control.gain", Keys.RIGHT * 4)
    assert eventually(lambda: time.sleep(0.2) or client("/settings")["values"]["control.gain"] == 1)
    inspect(browser, "8-tune", f"Gain of {HOSTILE}")
    page.press("stop")
    service.stops("stop button")
    inspect(browser, "9-stopped", "until the stop is released")
    wearer.playful = False
    page.press("release")

    page.press("practise")
    page.press("seed", "7")
    page.press("attempts", Keys.DOWN * 6)
    page.press("start-test")
    page.sees("Reach the marks")
    inspect(browser, "10-target")
    page.sees("The test is complete", 90)
    inspect(browser, "11-results", "functions: close+open")
    (result,) = client("/practice")["results"]
    assert result["attempts"] == 2 and result["completion_rate"] > 0
    attempts = read_rows(tmp_path / "model.attempts.tsv")
    assert [(row["attempt"], row["seed"]) for row in attempts] == [("1", "7"), ("2", "7")]
    wearer.playful = True
    page.press("unit")
    page.press("unit-sound", Keys.SPACE)
    page.sees(" Hz: ")
    inspect(browser, "12-unit")
    page.press("label-now")
    time.sleep(0.5)  # for the present label, which fills the form
    page.press("label-participant", "P01" + Keys.ENTER)
    page.sees("Participant p01")
    service.stops("no model yet")
    assert rig.config_path.read_bytes() == written and not firmware.abuse
    assert client.secret not in service.log

    browser.switch_to.new_window("tab")
    browser.get(client.link.partition("#")[0])
    inspect(browser, "13-watching", "This page cannot stop the hand")
    assert not browser.find_element("id", "stop").is_displayed()
    browser.switch_to.new_window("tab")
    browser.get(client.link + "x")
    page.sees("a wrong or old secret")


@pytest.mark.long
def test_the_demo_makes_way_for_a_visitor(browser, tmp_path, exits):
    log, page = tmp_path / "log", Visitor(browser)
    with log.open("w") as file:
        demo = subprocess.Popen(
            [COMMAND, "demo", "--web", "0"], stdin=subprocess.DEVNULL, stderr=file
        )
    exits.callback(demo.kill)
    assert eventually(lambda: "live page" in log.read_text(), 120)
    link = re.search(r"http://\S+#\S+", log.read_text())[0]
    browser.get(link)
    page.press("fit-start")
    page.sees("Hold: close")
    assert eventually(lambda: Client(link)("/live")["task"]["effort"][-1] > 0.7)
    browser.get("about:blank")
    assert eventually(lambda: Client(link).phase == "over")
    demo.send_signal(signal.SIGINT)
    assert demo.wait(30) == 0
