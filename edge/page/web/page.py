"""The service's side of the live page: it runs the server, feeds it, and takes its requests."""

import itertools
import json
import logging
import queue
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial

from edge.base.children import Child, ChildError, Role, Supervisor
from edge.base.errors import InputError
from edge.base.extras import require_lab
from edge.page.jobs import JobQueue
from edge.page.web.access import page_url
from edge.page.web.routes import ROUTES, Handler, Json
from edge.page.web.states import PERIOD_S, contacts, live, states
from edge.runtime.activity import Activity
from edge.runtime.service import Service

log = logging.getLogger(__name__)

TICKS = 4  # of `live`, for each `state`
LIVE_S = PERIOD_S / TICKS
SIGNAL_LEASE_S = 2.0
RESTART_S = 0.2
MAX_REPLIES = 64
# STOP comes through it, so it has the service's own priority, and little time to answer.
SERVER = Role("edge.page.web.server", "parent's", frozen_s=1.0, most_cpu_s=3.0)


def listen(address: str) -> socket.socket:
    """`address` is PORT, on loopback, or HOST:PORT. Port 0 takes any free one."""
    require_lab("aiohttp", "the live page")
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

    `hosts` are further names to answer to. If the server's process ends or freezes, another is started.
    """

    def __init__(
        self,
        listener: socket.socket,
        service: Service,
        activity: Activity,
        *,
        jobs: JobQueue | None = None,
        handler: Handler | None = None,
        secret: str = "",
        hosts: Sequence[str] = (),
    ) -> None:
        self._listener, self._service, self._activity = listener, service, activity
        self._jobs, self._handler = jobs, handler
        self._settings = {"secret": secret if handler else "", "hosts": hosts, "routes": ROUTES}
        self._done, self._signal_until_s = threading.Event(), 0.0
        self._server: Child | None = None

    def __enter__(self) -> "Page":
        log.info("live page: %s", page_url(*self._listener.getsockname()[:2]))
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if server := self._server:
            server.close()
        self._thread.join(2)

    def _run(self) -> None:
        supervisor = Supervisor(SERVER, [self._listener.fileno()])
        while not self._done.is_set():
            try:
                with closing(supervisor.start()) as self._server:
                    self._feed(self._server)
            except ChildError as error:
                if supervisor.given_up:
                    log.error("the page cannot start, so there is no STOP: %s", error)
                    return
                if not self._done.is_set():
                    log.warning("the page's server is started again, since %s", error)
            except Exception as error:  # whatever it is, the stop button must come back
                log.error("the page failed", exc_info=error)
            self._done.wait(RESTART_S)

    def _feed(self, server: Child) -> None:
        """Only this thread writes to the server, so a stalled one blocks nothing else."""
        replies: queue.Queue[tuple[int, int, str]] = queue.Queue(MAX_REPLIES)
        threading.Thread(target=self._read, args=(server, replies), daemon=True).start()
        server.send(self._settings)
        state = states(self._service, self._activity)
        for tick in itertools.count():
            due_s = time.monotonic() + LIVE_S
            with suppress(queue.Empty):
                while True:
                    server.send(replies.get(timeout=max(due_s - time.monotonic(), 0)))
            if self._done.is_set():
                return
            for name, text in self._news(tick, state):
                server.send((name, 200, text))

    def _read(self, server: Child, replies: queue.Queue[tuple[int, int, str]]) -> None:
        def reply(number: int, status: int, body: Json) -> None:
            with suppress(queue.Full):  # the server takes none, and is about to be replaced
                replies.put_nowait((number, status, json.dumps(body)))

        with suppress(ChildError):  # the feeding thread meets it too
            while True:
                number, route, body = server.receive()
                if route == "signal":
                    self._signal_until_s = time.monotonic() + SIGNAL_LEASE_S
                elif route != "alive" and self._handler:
                    self._handler(route, body, partial(reply, number))

    def _news(self, tick: int, state: Iterator[str]) -> Iterator[tuple[str, str]]:
        """The slow parts take turns."""
        yield "live", json.dumps(live(self._service, self._jobs))
        if (turn := tick % TICKS) == 0:
            yield "state", next(state)
        elif turn == TICKS // 2 and self._jobs and time.monotonic() < self._signal_until_s:
            yield "signal", json.dumps(contacts(self._jobs))
