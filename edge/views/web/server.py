"""The live page's server, as a process of its own: no client can take the service's GIL.

It inherits a listening socket, reads one JSON state for each line of its input, and ends with it.
"""

import asyncio
import ipaddress
import os
import signal
import socket
import sys
import time

from aiohttp import web

from edge.views.web.assets import asset, plotly_script

STALE_S = 2.0
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


def _is_local(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


async def serve(listener: socket.socket) -> None:
    files = {
        name: asset(name).encode() for name in ("live.html", "style.css", "draw.js", "live.js")
    }
    files["plotly.js"] = plotly_script().encode()
    state, heard_s, private = b"", -STALE_S, _is_local(listener.getsockname()[0])

    async def answer(request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"] or "live.html"
        if private and not _is_local(request.url.host):  # another site's name, pointed at loopback
            raise web.HTTPForbidden
        if name == "state":
            if time.monotonic() - heard_s > STALE_S:
                raise web.HTTPServiceUnavailable
            return web.Response(
                body=state, content_type="application/json", headers={"Cache-Control": "no-store"}
            )
        if name not in files:
            raise web.HTTPNotFound
        reply = web.StreamResponse(headers={"Content-Security-Policy": _POLICY})
        reply.content_type, reply.charset = _TYPES[name.rpartition(".")[2]], "utf-8"
        reply.content_length = len(files[name])
        await reply.prepare(request)
        for start in range(
            0, len(files[name]), 1 << 16
        ):  # a stalled client holds one piece at most
            await reply.write(files[name][start : start + (1 << 16)])
        return reply

    application = web.Application()
    application.router.add_get("/{name:.*}", answer)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    while line := await asyncio.to_thread(sys.stdin.buffer.readline):
        state, heard_s = line, time.monotonic()
    await runner.cleanup()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(15)
    asyncio.run(serve(socket.socket(fileno=int(sys.argv[1]))))
