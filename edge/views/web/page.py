"""The service's side of the live page: it starts the server, and hands it the state."""

import json
import logging
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from edge.electrodes.common.model import AnyModel
from edge.errors import InputError
from edge.extras import require_lab
from edge.service.service import Service
from edge.views.activity import Activity
from edge.views.web.data import describe_units, sampled
from firmware_bridge.alpes.codec import MOTOR_NAMES

log = logging.getLogger(__name__)

PERIOD_S = 0.2
RASTER_S = 3.0
HISTORY_S = 10.0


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


@contextmanager
def live_page(
    listener: socket.socket,
    service: Service,
    activity: Activity,
    names: Sequence[str],
) -> Iterator[None]:
    command = [sys.executable, "-m", "edge.views.web.server", str(listener.fileno())]
    server = subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, pass_fds=[listener.fileno()]
    )
    host, port = listener.getsockname()[:2]
    log.info("live page: http://%s:%d/", f"[{host}]" if ":" in host else host, port)
    done, pipe = threading.Event(), server.stdin
    assert pipe

    def feed() -> None:
        try:
            for state in _states(service, activity, names):
                pipe.write(state.encode() + b"\n")
                pipe.flush()
                if done.wait(PERIOD_S):
                    return
        except OSError:
            if not done.is_set():
                log.warning("the live page has ended; control goes on without it")

    feeder = threading.Thread(target=feed, name="page", daemon=True)
    feeder.start()
    try:
        yield
    finally:
        done.set()
        server.kill()
        server.wait()
        feeder.join(1)
        with suppress(OSError):
            pipe.close()


def _without_trust(unit: dict[str, Any]) -> str:
    """JSON that lacks its closing brace."""
    return json.dumps({name: value for name, value in unit.items() if name != "trusted"})[:-1]


def _states(service: Service, activity: Activity, names: Sequence[str]) -> Iterator[str]:
    """In JSON. Waveforms are encoded once a revision, since that holds the interpreter for long."""
    models: Sequence[AnyModel] = ()
    history: deque[tuple[float, ...]] = deque(maxlen=round(HISTORY_S / PERIOD_S) + 1)
    while True:
        if service.pipeline.models is not models:
            models = service.pipeline.models
            units = {(u["site"], u["id"]): _without_trust(u) for u in describe_units(models)}
        standings = service.pipeline.standings()
        status, (signal_uv, trains) = service.status(), activity.recent(RASTER_S)
        history.append((status.closure, *status.efforts))
        closure, *efforts = zip(*history, strict=True)
        times = [PERIOD_S * (k + 1 - len(history)) for k in range(len(history))]
        step_s = 1 / activity.rate_hz
        listed = (
            f"{fixed}, {json.dumps(asdict(standings[key]))[1:-1]}, "
            f'"times": {json.dumps([round(t, 4) for t in trains.get(key, [])])}}}'
            for key, fixed in units.items()
            if key in standings
        )
        state = {
            "status": asdict(status),
            "notice": "; ".join(filter(None, [status.notice, status.misfit])),
            "signal": {**sampled(signal_uv, -len(signal_uv) * step_s, step_s), "unit": "µV"},
            "history": {"times": times, "closure": closure, "efforts": efforts},
            "joints": MOTOR_NAMES,
            "names": names,
        }
        yield f'{json.dumps(state)[:-1]}, "units": [{", ".join(listed)}]}}'
