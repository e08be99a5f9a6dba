"""The live page's server, as a process of its own: no client can take the service's GIL.

It inherits a listening socket. The service sends its settings, and then (name, status, JSON): the
latest of what anyone may watch, or under a request's number the reply to it. The server sends
(number, route, body) for each request, and says that it is alive from the loop that serves them.
"""

import asyncio
import ipaddress
import itertools
import json
import socket
import time
from multiprocessing.connection import Connection
from typing import Any

from aiohttp import web

from edge.base.children import serve_parent
from edge.page.web.assets import PAGE_FILES, asset
from edge.page.web.guard import MAX_BODY_BYTES, Guard, RefusedError

WATCHED = ("state", "live", "signal")
STALE_S = 2.0
BODY_S, REPLY_S = 5.0, 60.0
MAX_WAITING = 16  # requests, at the service
MAX_CONNECTIONS = 100
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def _json(status: int, body: bytes) -> web.Response:
    return web.Response(status=status, body=body, content_type="application/json", headers=_HEADERS)


class Server:
    def __init__(self, pipe: Connection, guard: Guard, routes: list[str]) -> None:
        self.pipe = pipe
        self._guard, self._routes = guard, {*routes, *(f"GET /{name}" for name in WATCHED)}
        self._files = {f"/{name}": asset(name).encode() for name in PAGE_FILES}
        self._latest: dict[str, tuple[bytes, float]] = {}
        self._waiting: dict[int, asyncio.Future[tuple[int, bytes]]] = {}
        self._numbers, self._signal_asked_s = itertools.count(1), -STALE_S
        self.known: set[object] = set()  # connections that have shown the secret

    def hear(self, name: str | int, status: int, text: str) -> None:
        if isinstance(name, str):
            self._latest[name] = (text.encode(), time.monotonic())
        elif (waiting := self._waiting.get(name)) and not waiting.done():
            waiting.set_result((status, text.encode()))

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            return await self._answer(request)
        except RefusedError as refusal:
            return _json(refusal.status, json.dumps({"error": str(refusal)}).encode())

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        guard, path = self._guard, "/live.html" if request.path == "/" else request.path
        guard.check_source(request.headers.get("Host", "localhost"), request.headers.get("Origin"))
        if known := guard.knows(request.headers.get("Authorization", "")):
            self.known.add(request.protocol)
        method = "GET" if request.method == "HEAD" else request.method
        route = f"{method} {path}"
        public = method == "GET" and (path in self._files or path[1:] in WATCHED)
        if not (known and route == "POST /stop"):
            kind = "read" if public else "change" if known else "guess"
            guard.spend(kind, request.remote or "", known, time.monotonic())
        if public:
            return self._file(path) if path in self._files else await self._watch(path[1:])
        if route not in self._routes:
            status = 405 if {f"GET {path}", f"POST {path}"} & self._routes else 404
            raise RefusedError(status, "there is no such route; see docs/interface.md")
        if not known and "Authorization" in request.headers:
            raise RefusedError(401, "this secret is wrong or old; get the link from `myoedge link`")
        if not known:
            raise RefusedError(401, "this needs the secret; open the link from `myoedge link`")
        return await self._ask(route, await _body(request) if method == "POST" else {})

    def _file(self, path: str) -> web.Response:
        kind = _TYPES[path.rpartition(".")[2]]
        return web.Response(
            body=self._files[path], content_type=kind, charset="utf-8", headers=_HEADERS
        )

    async def _watch(self, name: str) -> web.Response:
        """The signal is sent only while somebody asks for it."""
        if name == "signal" and time.monotonic() - self._signal_asked_s > 1:
            self._signal_asked_s = time.monotonic()
            self.pipe.send((0, name, {}))
        for _ in range(10):
            body, heard_s = self._latest.get(name, (b"", -STALE_S))
            if time.monotonic() - heard_s <= STALE_S:
                return _json(200, body)
            await asyncio.sleep(0.05)
        raise RefusedError(503, "the service does not answer; see its log")

    async def _ask(self, route: str, body: dict[str, Any]) -> web.Response:
        if len(self._waiting) >= MAX_WAITING and route != "POST /stop":
            raise RefusedError(503, "the service is busy; wait a moment")
        number = next(self._numbers)
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            self.pipe.send((number, route, body))
            status, reply = await asyncio.wait_for(self._waiting[number], REPLY_S)
        except asyncio.TimeoutError:
            raise RefusedError(503, "the service does not answer; see its log") from None
        finally:
            del self._waiting[number]
        return _json(status, reply)


async def _body(request: web.BaseRequest) -> dict[str, Any]:
    async def read() -> bytes:
        data = b""
        while len(data) <= MAX_BODY_BYTES and (piece := await request.content.read(MAX_BODY_BYTES)):
            data += piece
        return data

    try:
        if len(data := await asyncio.wait_for(read(), BODY_S)) > MAX_BODY_BYTES:
            raise RefusedError(413, f"the request is over {MAX_BODY_BYTES} bytes; send less")
        if data.count(b"[") + data.count(b"{") < 100 and isinstance(
            body := json.loads(data or "{}"), dict
        ):
            return body
    except (ValueError, asyncio.TimeoutError):
        pass
    raise RefusedError(400, "the request is not a JSON object; send one")


async def _keep_house(server: Server, http: web.Server) -> None:
    """Idle strangers must not use up the descriptors that the stop button needs."""
    while True:
        await asyncio.sleep(0.1)
        server.pipe.send((0, "alive", {}))
        server.known &= set(http.connections)
        for connection in sorted(http.connections, key=lambda c: c in server.known)[
            :-MAX_CONNECTIONS
        ]:
            if connection.transport:
                connection.transport.abort()


async def serve(pipe: Connection, listener: socket.socket) -> None:
    settings = pipe.recv()
    loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    own = [] if loopback else [socket.gethostname(), f"{socket.gethostname()}.local"]
    guard = Guard(settings["secret"], [*settings["hosts"], *own], loopback=loopback)
    server = Server(pipe, guard, settings["routes"])
    http = web.Server(server.answer, access_log=None, auto_decompress=False)
    runner = web.ServerRunner(http, shutdown_timeout=0.1)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    housekeeping = asyncio.create_task(_keep_house(server, http))
    try:
        while True:
            server.hear(*await asyncio.to_thread(pipe.recv))
    finally:
        housekeeping.cancel()
        await runner.cleanup()


if __name__ == "__main__":
    serve_parent(lambda pipe, number: asyncio.run(serve(pipe, socket.socket(fileno=number))))
