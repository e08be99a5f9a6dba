"""The live page and the report, in headless Chromium."""

import json
import os
import re
import shutil
import signal
import socket
import urllib.error
import urllib.request

import pytest
from selenium.webdriver import ActionChains, Keys

from edge.decode.model_file import save_model
from edge.lab.rig.rig import Rig
from tests.hil.browsing import HOSTILE, inspect, screenshot
from tests.hil.conftest import Running, command
from tests.support import eventually, real_grid

pytestmark = pytest.mark.emulated


def drawn(browser, plot):
    """How many lines, marks and bars the chart has."""
    paths = f"[...document.querySelectorAll('#{plot} .series path')]"
    return browser.execute_script(f"return {paths}.map((p) => p.getAttribute('d')).join('')").count(
        "M"
    )


def test_the_live_page(browser, rig, exits, workdir):
    (workdir / "model.npz").rename(workdir / f"{HOSTILE}.npz")
    rig.configure({"model": f"{HOSTILE}.npz"})
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log)
    url, port = re.search(r"(http://127\.0\.0\.1:(\d+)/)", service.log).groups()
    stalled = exits.enter_context(socket.create_connection(("127.0.0.1", int(port))))
    stalled.sendall(b"GET /chart.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 300)
    browser.get(url)
    assert eventually(lambda: drawn(browser, "templates"))
    browser.get_log("browser")  # it may have asked before the first state
    service.grasp()
    assert eventually(
        lambda: (
            drawn(browser, "raster") > 60
            and all(drawn(browser, p) for p in ("signal", "rates", "drive"))
        )
    )
    inspect(browser, "live", HOSTILE)
    browser.find_element("css selector", "[data-tab=check]").click()
    size = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.find_element("css selector", "[data-tab=watch]").click()
    assert eventually(
        lambda: browser.find_element("css selector", "#templates svg").size["width"] < 360
    )
    assert "cannot stop the hand" in browser.find_element("id", "watching").text
    browser.find_element("tag name", "body").send_keys(Keys.ESCAPE)
    assert "cannot stop the hand" in browser.find_element("id", "error").text
    assert not browser.find_element("id", "stop").is_displayed()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for request, code in (
        (urllib.request.Request(url + "state", b"{}"), 405),
        (urllib.request.Request(url + "state", headers={"Host": "example.org"}), 403),
    ):
        with pytest.raises(urllib.error.HTTPError, match=str(code)):
            direct.open(request)
    rig.amplifier.silent = True
    assert eventually(lambda: "sends nothing" in browser.find_element("id", "state").text)
    with direct.open(url + "state") as reply:
        assert json.load(reply)["status"]["closure"] > 0.4  # where the stopped fingers stand
    service.process.kill()
    assert eventually(lambda: "does not answer" in browser.find_element("id", "state").text)


def test_stop_gets_through_a_frozen_server_and_then_looks_pressed(browser, rig, exits):
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log)
    browser.get(json.loads(command("link", "-c", rig.config_path, "--json").stdout)["link"])
    button = browser.find_element("id", "stop")
    service.expect(lambda: service.armed)
    assert (button.text, button.get_attribute("aria-pressed")) == ("STOP", "false")
    os.kill(service.children("web.server")[0], signal.SIGSTOP)
    browser.find_element("tag name", "body").send_keys(Keys.ESCAPE)
    service.stops("stop button")
    assert (
        eventually(lambda: button.text == "STOPPED")
        and button.get_attribute("aria-pressed") == "true"
    )
    inspect(browser, "stopped", "until the stop is released")
    browser.find_element("id", "release").click()
    assert eventually(lambda: button.text == "STOP")


def test_the_report_of_a_decomposition(browser, workdir):
    shutil.copy("rec.hea", f"{HOSTILE}.hea")
    done = command(
        "report", f"{HOSTILE}.hea", "-m", "model.npz", "--reference", "rec.eaf", "-o", "r.html"
    )
    assert done.returncode == 0, done.stderr
    browser.get((workdir / "r.html").as_uri())
    plots = ("each .overlay", "each .intervals", "raster", "rates", "signal", "residual")
    assert all(drawn(browser, plot) for plot in plots)
    stretch = browser.find_element("id", "signal").text
    browser.find_element("id", "earlier").click()
    assert browser.find_element("id", "signal").text != stretch
    assert "sensitivity" in browser.find_element("id", "score").text
    inspect(browser, "report", HOSTILE)
    raster = browser.find_element("id", "raster")
    whole = raster.text
    ActionChains(browser).scroll_to_element(raster).drag_and_drop_by_offset(raster, 60, 0).perform()
    assert raster.text.split() != whole.split()


@pytest.mark.long
def test_a_real_grid_moves_the_hand_through_a_quattrocento_and_the_run_has_a_report(
    browser, workdir, exits
):
    recording, model = real_grid()
    save_model(model, "model.npz")
    rig = exits.enter_context(Rig(workdir, recording.between(3, 20)))
    rig.configure({"recorder": {"directory": "flight"}})
    service = Running(rig, exits)
    service.grasp()
    service.opens_at_rest()
    rig.amplifier.unplug()
    service.stops("amplifier is not connected")
    service.process.terminate()
    assert service.process.wait(60) == 0 and rig.kind == "quattrocento"
    assert command("report", "flight", "-o", "r.html").returncode == 0
    browser.get((workdir / "r.html").as_uri())
    assert (
        drawn(browser, "timeline")
        and drawn(browser, "joints") >= 12
        and drawn(browser, "limits") >= 6
        and drawn(browser, "raster") > 50
        and not browser.get_log("browser")
    )
    assert "amplifier is not connected" in browser.find_element("id", "events").text


@pytest.mark.long
def test_a_bundle_is_fitted_and_worn_and_both_pages_draw_it_across_its_contacts(
    browser, workdir, wires, exits
):
    rig = exits.enter_context(Rig(workdir, wires.recording))
    rig.configure({"amplifier": {"channels_per_site": 6}, "recorder": {"directory": "flight"}})
    rig.wearer.play(rig.contraction, looping=True)
    assert command("calibrate", "-c", rig.config_path, "--hold", 3).returncode == 0
    rig.wearer.relax()
    service = Running(rig, exits, "--web", "0")
    service.expect(lambda: "live page" in service.log)
    browser.get(re.search(r"http://127\.0\.0\.1:\d+/", service.log)[0])
    assert eventually(lambda: drawn(browser, "contacts") > 30)
    rig.contraction[:, 4] = 0
    service.grasp()
    assert eventually(lambda: "contact 4: flat" in browser.find_element("id", "facts").text)
    assert "contact 4 is flat" in service.log
    screenshot(browser, "live-bundle")
    service.process.terminate()
    assert (
        service.process.wait(60) == 0
        and command("report", "flight", "-o", "r.html").returncode == 0
    )
    browser.get((workdir / "r.html").as_uri())
    assert drawn(browser, "each .map") > 30
    screenshot(browser, "report-bundle")
