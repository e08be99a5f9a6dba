"""The service on a host where other programs want every core."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from edge.base.recording import Recording
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.lab.flight.reader import read_part
from edge.lab.rig.rig import Rig
from edge.runtime.host import take_real_time

N_BUSY = 10
LOAD_S = 30.0
_DEVICE_PRIORITY = 20  # real devices do not wait for the host


def time_busy_host(
    recording: Recording, model: AnyModel, myoedge: Sequence[str] = (sys.executable, "-m", "edge")
) -> dict[str, Any]:
    """`myoedge` is the command to measure. The wearer grasps for 2 s in every 4."""
    with tempfile.TemporaryDirectory(prefix="myoedge-") as name, ExitStack() as exits:
        rig = exits.enter_context(Rig(folder := Path(name), recording))
        for thread in threading.enumerate():
            if thread.name.endswith("Emulator") and thread.native_id:
                take_real_time(_DEVICE_PRIORITY, thread.native_id)
        save_model(model, folder / "model.npz")
        rig.configure({"recorder": {"directory": "flight"}})
        command = [*myoedge, "run", "-c", str(rig.config_path), "--json"]
        run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=name)
        exits.callback(run.kill)
        while not rig.hand.firmware.powered and run.poll() is None:
            time.sleep(0.05)
        with ExitStack() as loads:
            for _ in range(N_BUSY):
                busy = loads.enter_context(
                    subprocess.Popen([sys.executable, "-c", "while 1: pass"])
                )
                loads.callback(busy.kill)
            for _ in range(round(LOAD_S / 4)):
                rig.wearer.play(rig.contraction[: round(2 * rig.rate_hz)])
                time.sleep(4)
        run.terminate()
        status = json.loads(run.communicate()[0])
        parts = [read_part(part) for part in sorted((folder / "flight").iterdir())]
    events = [event for part in parts for event in part.events]
    return {
        "busy_peak_to_hand_ms": status["latency_ms"],
        "busy_fewest_paths": min(int(e["detail"]) for e in events if e["kind"] == "n_path"),
        "busy_stops": sum(event["kind"] == "fault" for event in events),
    }
