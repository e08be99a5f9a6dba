"""The demo's page: a service with no model yet, and a simulated wearer who follows its prompts."""

import socket
import tempfile
import time
from pathlib import Path

from edge.cli.output import console
from edge.cli.serving import serving
from edge.lab.rig.follower import Follower
from edge.lab.rig.rig import Rig
from edge.page.web.access import new_secret, page_url, reachable_hosts
from edge.page.web.page import Page
from edge.page.web.routes import Json, Reply
from edge.page.web.states import live
from edge.runtime.activity import Activity
from edge.runtime.service import Service
from edge.runtime.setup import Setup

VISITOR = "a visitor"


class Journey:
    """The scripted demo serves its `page`. A visitor with the secret ends that, through `signals`."""

    def __init__(self, listener: socket.socket, signals: list[str], hand: str) -> None:
        self._hand = hand
        self._listener, self._signals, self._secret = listener, signals, new_secret()
        host, port = listener.getsockname()[:2]
        link = page_url(reachable_hosts(host)[0], port, self._secret)
        console(stderr=True).print(f"To fit, tune and practise, open {link}", soft_wrap=True)

    def page(self, service: Service, activity: Activity) -> Page:
        return Page(self._listener, service, activity, handler=self._ring, secret=self._secret)

    def serve(self, seed: int, n_contacts: int) -> bool:
        """Until a signal. Returns whether the motors are then stopped."""
        self._signals[:] = [name for name in self._signals if name != VISITOR]
        wearer = Follower(2 if n_contacts == 1 else 3, n_contacts, seed)
        console(stderr=True).print("A simulated wearer follows the page. Ctrl-C ends the demo.")
        with (
            tempfile.TemporaryDirectory(prefix="myoedge-") as name,
            Rig(Path(name), wearer.sample(), hand=self._hand, homed=False, homing_s=3) as rig,
        ):
            where = f"Its fittings and results go to {name}, which is removed when the demo ends."
            console(stderr=True).print(where, soft_wrap=True)
            rig.worn_by(wearer)
            rig.configure({"amplifier": {"channels_per_site": n_contacts}})
            setup = Setup(rig.config_path, may_lack_model=True)
            with serving(setup, self._listener, self._signals, secret=self._secret) as running:

                def follow() -> None:
                    running.refresh()
                    wearer.look(live(running.service, running.jobs), time.monotonic())

                running.service.supervise(follow)
        return running.service.stop_confirmed

    def _ring(self, route: str, body: Json, reply: Reply) -> None:
        if VISITOR not in self._signals:
            self._signals.append(VISITOR)
        reply(503, {"error": "the demo is making way for you; wait a moment"})
