"""The service's timings, on emulated devices."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from edge.base.faults import Fault
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.config.settings import Config
from edge.decode.decoder import Discharges
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.lab.bench.busy import time_busy_host
from edge.lab.bench.fitting import time_fitting
from edge.lab.rig.live_run import Outcome, play_live
from edge.lab.rig.rig import Rig
from edge.lab.scoring import score
from edge.page.web.page import Page, listen
from edge.runtime.activity import Activity
from edge.runtime.observer import Block, Observer
from edge.runtime.pipeline import Pipeline
from edge.runtime.service import Service

WIDE = 384
SLOWDOWN = 1.5  # times real time that WIDE paths take under load
SILENCES = 10


def time_service(recording: Recording, model: AnyModel, reference: Spikes | None) -> dict[str, Any]:
    def accuracy(outcome: Outcome) -> str | None:
        result = score(outcome.spikes, reference) if reference else None
        return f"{result.sensitivity:.1f}/{result.predictivity:.1f}" if result else None

    calm = play_live(recording, model, settings={"n_path": WIDE})
    load = _Load(recording.rate_hz, recording.duration_s)
    loaded = play_live(
        recording,
        model,
        settings={"n_path": WIDE},
        observers=lambda _: [load],
        watch=load.watch,
        tail_s=6,
    )
    return {
        "peak_to_hand_ms": calm.status.latency_ms,
        "commands_per_s": round(calm.commands_per_s, 1),
        "faults": len(calm.faults),
        "accuracy": accuracy(calm),
        "loaded_peak_to_hand_ms": loaded.status.latency_ms,
        "loaded_worst_backlog_ms": round(1000 * load.worst_backlog_s, 1),
        "loaded_fewest_paths": load.fewest_paths,
        "loaded_accuracy": accuracy(loaded),
        "loaded_overloads": sum(fault == Fault.OVERLOAD.value for fault in loaded.faults),
        "full_width_again_s": round(load.narrow_until_s - load.ended_s, 2),
        **_time_page(recording, model),
        **_time_process(recording, model),
        **time_busy_host(recording, model),
    }


def _time_page(recording: Recording, model: AnyModel) -> dict[str, Any]:
    """With the live page and five clients, one of which never reads. Compare `peak_to_hand_ms`."""
    if not find_spec("aiohttp"):
        return {}
    activities: list[Activity] = []

    def observers(config: Config) -> list[Activity]:
        activities.append(Activity(config.amplifier))
        return activities

    @contextmanager
    def watch(service: Service) -> Iterator[Callable[[], None]]:
        with listen("0") as listener, Page(listener, service, activities[0]):
            command = [
                sys.executable,
                "-m",
                "edge.lab.bench.clients",
                str(listener.getsockname()[1]),
            ]
            with subprocess.Popen(command) as clients:
                yield lambda: None
                clients.kill()

    outcome = play_live(
        recording, model, settings={"n_path": WIDE}, observers=observers, watch=watch
    )
    return {"with_page_peak_to_hand_ms": outcome.status.latency_ms, **time_fitting()}


class _Load(Observer):
    """Slows the decoder in proportion to its beam, from the first discharge and for `duration_s`."""

    def __init__(self, rate_hz: float, duration_s: float) -> None:
        self._rate_hz, self._duration_s = rate_hz, duration_s
        self.ended_s = self.narrow_until_s = self.worst_backlog_s = 0.0
        self.fewest_paths = WIDE

    def block(self, block: Block) -> None:
        if len(block.found) and not self.ended_s:
            self.ended_s = time.monotonic() + self._duration_s
        if (
            block.n_path < WIDE and time.monotonic() < self.narrow_until_s + 1
        ) or time.monotonic() < self.ended_s:
            self.narrow_until_s = time.monotonic()
        self.fewest_paths = min(self.fewest_paths, block.n_path)
        self.worst_backlog_s = max(self.worst_backlog_s, block.backlog_s)

    @contextmanager
    def watch(self, service: Service) -> Iterator[Callable[[], None]]:
        assert isinstance(service.pipeline, Pipeline)
        decoder, push = service.pipeline.decoder, service.pipeline.decoder.push

        def slowly(samples: Any) -> Discharges:
            if time.monotonic() < self.ended_s:
                time.sleep(SLOWDOWN * len(samples) / self._rate_hz * decoder.n_path / WIDE)
            return push(samples)

        setattr(decoder, "push", slowly)  # noqa: B010
        yield lambda: None


def _time_process(recording: Recording, model: AnyModel) -> dict[str, float]:
    """`myoedge run` as a process: its start, and its answer to a silent amplifier."""
    with (
        tempfile.TemporaryDirectory(prefix="myoedge-") as name,
        Rig(Path(name), recording) as rig,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        save_model(model, Path(name) / "model.npz")
        rig.configure()
        systemd.bind(f"{name}/notify")
        systemd.settimeout(120)
        command = [sys.executable, "-m", "edge", "run", "-c", str(rig.config_path)]
        began_s = time.monotonic()
        environment = {**os.environ, "NOTIFY_SOCKET": f"{name}/notify"}
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
            try:
                while systemd.recv(4096) != b"READY=1":
                    pass
                ready_s, stops_s = time.monotonic() - began_s, []
                for _ in range(SILENCES):
                    _wait_for(lambda: rig.hand.firmware.powered)
                    rig.amplifier.silent = True
                    stops_s.append(_wait_for(lambda: not rig.hand.firmware.powered))
                    rig.amplifier.silent = False
            finally:
                process.terminate()
    return {"ready_s": round(ready_s, 2), "worst_silence_to_stop_ms": round(1000 * max(stops_s), 1)}


def _wait_for(condition: Callable[[], bool]) -> float:
    began_s = time.monotonic()
    while not condition():
        if time.monotonic() > began_s + 20:
            raise TimeoutError("the service did not react")
        time.sleep(0.001)
    return time.monotonic() - began_s
