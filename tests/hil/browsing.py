"""A client of the page's routes, a wearer who watches it, and checks of what a browser shows."""

import base64
import http.client
import json
import os
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

from tests.support import eventually

HOSTILE = "<img src=x onerror=document.title=1>"


class Client:
    def __init__(self, link):
        self.link, self.port, self.secret = link, urlsplit(link).port, urlsplit(link).fragment

    def send(self, route, body=None, **headers):
        """The status, and the answer."""
        headers = {"Authorization": f"Bearer {self.secret}"} | headers
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as link:
            link.request("GET" if body is None else "POST", route, data, headers)
            reply = link.getresponse()
            return reply.status, json.load(reply)

    def __call__(self, route, body=None):
        for _ in range(100):
            status, answer = self.send(route, body)
            if status not in (429, 503):
                break
            time.sleep(0.2)
        assert status == 200, answer
        return answer

    @property
    def phase(self):
        return (self("/live")["task"] or {}).get("phase")

    def attend(self, ticket, phase, timeout_s=120):
        def reached():
            self("/alive", {"ticket": ticket})
            time.sleep(0.2)
            return self.phase in (phase, "over")

        assert eventually(reached, timeout_s) and self.phase == phase, self("/task")


def watched_by(follower, client, exits):
    done = threading.Event()

    def watch():
        while not done.wait(0.05):
            with suppress(OSError, AssertionError, http.client.HTTPException):
                follower.look(client("/live"), time.monotonic())

    threading.Thread(target=watch, daemon=True).start()
    exits.callback(done.set)


def inspect(browser, name, text=""):
    """No error, no injected element, and no sideways scroll on a phone. SCREENSHOTS keeps pictures."""
    errors = [entry for entry in browser.get_log("browser") if entry["source"] != "network"]
    assert not errors and not browser.find_elements("tag name", "img")
    assert eventually(lambda: text in browser.find_element("tag name", "body").text)
    for device, width, height in (("phone", 360, 740), ("desktop", 1280, 800)):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        fits = "return document.documentElement.scrollWidth <= innerWidth"
        assert eventually(lambda fits=fits: browser.execute_script(fits))
        screenshot(browser, f"{name}-{device}")


def screenshot(browser, name):
    if folder := os.environ.get("SCREENSHOTS"):
        time.sleep(0.4)
        whole = browser.execute_cdp_cmd("Page.captureScreenshot", {"captureBeyondViewport": True})
        Path(folder, f"{name}.png").write_bytes(base64.b64decode(whole["data"]))
