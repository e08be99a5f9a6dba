"""A first fitting through the page's routes: how long it takes, and what a second costs the hand."""

import http.client
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from edge.control.grasps import INDEX
from edge.lab.rig.follower import Follower
from edge.lab.rig.rig import Rig
from edge.page.web.access import read_access

WEARING_S = 25.0
TRYING_S = 5.0
FUNCTIONS = {"functions": ["close", "open"]}


class _Lab:
    """Asks as often as an open tab does."""

    def __init__(self, folder: Path, wearer: Follower) -> None:
        self._wearer, self._ticket = wearer, ""
        deadline_s = time.monotonic() + 120
        while not (folder / "model.secret").exists() and time.monotonic() < deadline_s:
            time.sleep(0.05)
        self._secret, _, self._port = read_access(folder / "model.secret")

    def ask(self, route: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=60)) as link:
            headers = {"Authorization": f"Bearer {self._secret}"}
            link.request(
                "GET" if body is None else "POST",
                route,
                None if body is None else json.dumps(body),
                headers,
            )
            return json.load(link.getresponse())

    def until(self, done: Callable[[dict[str, Any]], object], limit_s: float = 180) -> None:
        deadline_s, tick = time.monotonic() + limit_s, 0
        while time.monotonic() < deadline_s and not done(live := self.ask("/live")):
            self._wearer.look(live, time.monotonic())
            if (tick := tick + 1) % 10 == 0:
                self.ask("/state")
                self.ask("/alive", {"ticket": self._ticket or "none"})
            time.sleep(0.05)

    def fit(self) -> dict[str, str]:
        self._ticket = self.ask("/fit", FUNCTIONS)["ticket"]
        self.until(lambda live: live["task"] and live["task"]["phase"] == "prompts")
        self.until(lambda live: live["task"]["phase"] in ("trial", "over"))
        return {"ticket": self._ticket}


def time_fitting(seed: int = 0) -> dict[str, Any]:
    """Each latency is that of a service of its own, so that it covers nothing else."""
    wearer, facts = Follower(2, 1, seed), dict[str, Any]()
    with (
        tempfile.TemporaryDirectory(prefix="myoedge-") as name,
        Rig(Path(name), wearer.sample()) as rig,
    ):
        rig.worn_by(wearer)
        rig.configure({"web": 0})
        command = [sys.executable, "-m", "edge", "run", "-c", str(rig.config_path)]
        for part in ("first", "wearing", "fitting"):
            (Path(name) / "model.secret").unlink(missing_ok=True)
            wearer.levels[:] = 0
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
                try:
                    lab, began_s = _Lab(Path(name), wearer), time.monotonic()
                    if part == "wearing":
                        lab.until(lambda _: False, WEARING_S)
                    else:
                        ticket = lab.fit()
                    if part == "first":
                        lab.until(lambda _: False, TRYING_S)
                        lab.ask("/keep", ticket)
                        lab.until(lambda live: live["measured"][INDEX] > 0.3)
                        facts["no_model_to_moving_hand_s"] = round(time.monotonic() - began_s, 1)
                    else:
                        facts[f"{part}_peak_to_hand_ms"] = lab.ask("/state")["status"]["latency_ms"]
                finally:
                    run.terminate()
    return facts
