"""The service's side of the live page: it runs the server, feeds it, and takes its requests."""

import itertools
import json
import logging
import queue
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import IO

from edge.clinic.desk import Desk
from edge.errors import InputError
from edge.extras import require_lab
from edge.service.service import Service
from edge.views.activity import Activity
from edge.views.web.access import page_url
from edge.views.web.routes import ROUTES, Handler, Json
from edge.views.web.states import PERIOD_S, contacts, live, states

log = logging.getLogger(__name__)

TICKS = 4  # of `live`, for each `state`
LIVE_S = PERIOD_S / TICKS
SIGNAL_LEASE_S = 2.0
RESTART_S = 1.0


def listen(address: str) -> socket.socket:
    """`address` is PORT, on loopback, or HOST:PORT. Port 0 takes any free one."""
    for module in ("aiohttp", "plotly"):
        require_lab(module, "the live page")
    host, _, port = address.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    try:
        return socket.create_server(
            (host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"the page cannot listen on {address} ({error}); give a free PORT, or HOST:PORT"
        ) from None


class Page:
    """Serves inside a `with` block. Without a `handler` it only watches.

    `hosts` are further names to answer to. If the server's process ends, another is started.
    """

    def __init__(
        self,
        listener: socket.socket,
        service: Service,
        activity: Activity,
        *,
        desk: Desk | None = None,
        handler: Handler | None = None,
        secret: str = "",
        hosts: Sequence[str] = (),
    ) -> None:
        self._listener, self._service, self._activity = listener, service, activity
        self._desk, self._handler = desk, handler
        self._settings = {"secret": secret if handler else "", "hosts": hosts, "routes": ROUTES}
        self._done, self._signal_until_s = threading.Event(), 0.0

    def __enter__(self) -> "Page":
        log.info("live page: %s", page_url(*self._listener.getsockname()[:2]))
        self._server = self._launch()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._server.kill()
        self._thread.join(2)

    def _launch(self) -> subprocess.Popen[bytes]:
        number = self._listener.fileno()
        return subprocess.Popen(
            [sys.executable, "-m", "edge.views.web.server", str(number)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[number],
        )

    def _run(self) -> None:
        while True:
            with suppress(OSError), self._server as server:
                try:
                    self._feed(server)
                except (ArithmeticError, LookupError, TypeError, ValueError) as error:
                    log.error("the page failed", exc_info=error)  # the stop button must come back
                finally:
                    server.kill()
            if self._done.wait(RESTART_S):
                return
            log.warning("the page's server has ended, and is started again; control goes on")
            self._server = self._launch()

    def _feed(self, server: subprocess.Popen[bytes]) -> None:
        """Only this thread writes to the server, so a stalled one blocks nothing else."""
        assert server.stdin and server.stdout
        replies: queue.SimpleQueue[str] = queue.SimpleQueue()
        replies.put(json.dumps(self._settings))
        threading.Thread(target=self._read, args=(server.stdout, replies), daemon=True).start()
        state = states(self._service, self._activity)
        for tick in itertools.count():
            due_s = time.monotonic() + LIVE_S
            with suppress(queue.Empty):
                while True:
                    server.stdin.write(
                        replies.get(timeout=max(due_s - time.monotonic(), 0)).encode() + b"\n"
                    )
                    server.stdin.flush()
            if self._done.is_set():
                return
            server.stdin.write(self._news(tick, state).encode())
            server.stdin.flush()

    def _read(self, requests: IO[bytes], replies: "queue.SimpleQueue[str]") -> None:
        def reply(number: int, status: int, body: Json) -> None:
            replies.put(f"{number} {status} {json.dumps(body)}")

        with suppress(OSError, ValueError):
            for line in requests:
                number, route, body = json.loads(line)
                if route == "signal":
                    self._signal_until_s = time.monotonic() + SIGNAL_LEASE_S
                elif self._handler:
                    self._handler(route, body, partial(reply, number))

    def _news(self, tick: int, state: Iterator[str]) -> str:
        """The slow parts take turns."""
        lines, turn = f"live {json.dumps(live(self._service, self._desk))}\n", tick % TICKS
        if turn == 0:
            lines += f"state {next(state)}\n"
        elif turn == TICKS // 2 and self._desk and time.monotonic() < self._signal_until_s:
            lines += f"signal {json.dumps(contacts(self._desk))}\n"
        return lines
