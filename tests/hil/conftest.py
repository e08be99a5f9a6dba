"""The installed command as a process, on devices behind real ports."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from selenium import webdriver

from edge.lab.rig.rig import Rig
from tests.support import eventually

COMMAND = str(Path(sys.executable).with_name("myoedge"))


def command(*arguments):
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True)


class Running:
    """A service on a rig. Nothing here asserts a duration, since the machine may be busy."""

    def __init__(self, rig, exits, *flags, prefix=(), environment=None):
        self.rig, folder = rig, rig.config_path.parent
        self._log = folder / f"service-{time.monotonic_ns()}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, COMMAND, "run", "-c", rig.config_path, *flags],
                stderr=log,
                stdout=log,
                env=environment,
            )
        exits.callback(self.process.wait)
        exits.callback(self.process.kill)
        self.expect(lambda: "ready" in self.log, 180)

    @property
    def firmware(self):
        return self.rig.hand.firmware

    @property
    def log(self):
        return self._log.read_text()

    @property
    def closure(self):
        return self.firmware.positions[2] / 43000

    def children(self, module):
        found = []
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                ours = f"PPid:\t{self.process.pid}\n" in status.read_text()
                if ours and module.encode() in status.with_name("cmdline").read_bytes():
                    found.append(int(status.parent.name))
        return found

    def expect(self, condition, timeout_s=30):
        assert eventually(condition, timeout_s), self.log

    @property
    def armed(self):
        return all(self.firmware.modes)

    def opens_at_rest(self):
        """A hand that a fault has stopped keeps its grasp, until a contraction has come and gone."""
        for _ in range(12):
            self.rig.wearer.relax()
            self.expect(lambda: self.armed)
            before = self.closure
            if eventually(lambda before=before: self.closure < max(before - 0.02, 0.17), 1):
                self.expect(lambda: self.closure < 0.17 or not self.armed)
                if self.armed:
                    return
            else:
                self.rig.wearer.play(self.rig.contraction, looping=True)
                eventually(lambda before=before: self.closure > before + 0.02, 1.5)
        pytest.fail(self.log)

    def grasp(self):
        """A stall of this machine rightly disarms the hand, so the wearer tries again."""
        for _ in range(8):
            self.opens_at_rest()
            self.rig.wearer.play(self.rig.contraction, looping=True)
            self.expect(lambda: self.closure > 0.5 or not any(self.firmware.modes))
            if all(self.firmware.modes):
                return
        pytest.fail(self.log)

    def stops(self, reason):
        self.expect(lambda: not any(self.firmware.modes) and reason in self.log)

    def recovers(self):
        """With the fault gone, the hand has not let go, and follows the wearer again."""
        self.expect(lambda: self.armed or self.log.rstrip().endswith("half a second to start"))
        assert self.closure > 0.45, self.log
        self.opens_at_rest()
        assert self.process.poll() is None and not self.firmware.abuse


@pytest.fixture
def exits():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def rig(workdir, simulation, exits):
    rig = exits.enter_context(Rig(workdir, simulation.recording, homing_s=2))
    rig.configure()
    return rig


@pytest.fixture
def grasping(rig, exits):
    service = Running(rig, exits)
    service.grasp()
    return service


@pytest.fixture
def systemd(exits):
    """The environment of a unit, and a function that gives all that was notified."""
    listener, name = (
        exits.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)),
        os.urandom(8).hex(),
    )
    listener.bind("\0" + name)
    listener.setblocking(False)
    heard = []

    def notified():
        try:
            while True:
                heard.append(listener.recv(4096).decode())
        except BlockingIOError:
            return heard

    return {**os.environ, "NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "2000000"}, notified


@pytest.fixture
def browser(exits):
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Debian's chromium and chromium-driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in ("--headless=new", "--no-sandbox", "--disable-gpu", "--no-proxy-server", offline):
        options.add_argument(flag)
    options.add_argument("--hide-scrollbars")  # as on a phone
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return exits.enter_context(
        webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    )
