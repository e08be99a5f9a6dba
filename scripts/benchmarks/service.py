"""The service in real time, with emulated devices."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import SEED, Blocks, table
from edge.decode.model_file import save_model
from edge.fit.calibrate import calibrate
from edge.lab.bench.live import time_service
from edge.lab.bench.soak import soak
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.rig.rig import Rig
from edge.lab.rig.wearer import FADE_S
from edge.lab.simulation import pool
from edge.lab.simulation.needle import simulate_needle

BEGINS_S, ENDS_S, RISE_S, GRASP_S = 0.3, 1.8, 0.1, 4.0
GRASP = [
    (0, 0),
    (BEGINS_S, 0),
    (BEGINS_S + RISE_S, 0.6),
    (ENDS_S, 0.6),
    (ENDS_S + RISE_S, 0),
    (GRASP_S, 0),
]
N_MUSCLES, N_GRASPS = 5, 3
INDEX, MOVED = 2, 430  # a motor, and 1% of its travel in counts
SOAK_MINUTES = 60


def _wait_s(began_s: float, condition: Callable[[], bool], limit_s: float = 1.0) -> float:
    while not condition():
        if time.monotonic() > began_s + limit_s:
            raise TimeoutError("the hand did not follow")
        time.sleep(0.001)
    return time.monotonic() - began_s


def _grasp(rig: Rig) -> list[float]:
    """From the start of each change of effort until the finger has moved."""
    firmware, delays_s = rig.hand.firmware, []
    rig.wearer.play(rig.contraction)
    began_s = time.monotonic() + FADE_S
    for at_s, sign in ((BEGINS_S, 1), (ENDS_S, -1)):
        time.sleep(max(began_s + at_s - time.monotonic(), 0))
        before = firmware.positions[INDEX]
        delays_s.append(
            _wait_s(
                began_s + at_s, lambda s=sign, b=before: s * (firmware.positions[INDEX] - b) > MOVED
            )
        )
    time.sleep(began_s + GRASP_S - time.monotonic())
    return delays_s


def _intent_to_movement_s(seed: int) -> list[list[float]]:
    model = calibrate(simulate_needle(pool.steady(10), seed=seed).recording)
    with (
        tempfile.TemporaryDirectory(prefix="myoedge-") as name,
        Rig(Path(name), simulate_needle(GRASP, seed=seed).recording) as rig,
    ):
        save_model(model, Path(name) / "model.npz")
        rig.configure()
        command = [sys.executable, "-m", "edge", "run", "-c", str(rig.config_path)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
            try:
                _wait_s(time.monotonic(), lambda: all(rig.hand.firmware.modes), 120)
                time.sleep(1)
                return [_grasp(rig) for _ in range(N_GRASPS)]
            finally:
                run.terminate()


def measure_alone(data: Path) -> Blocks:
    delays_ms = 1000 * np.vstack([_intent_to_movement_s(SEED + k) for k in range(N_MUSCLES)])
    rows = [
        [name, f"{np.median(own):.0f}", f"{own.max():.0f}"]
        for name, own in zip(("Closing", "Opening"), delays_ms.T, strict=True)
    ]
    yield "intent", table(["From intent to movement", "Median (ms)", "Worst (ms)"], rows)

    recording = read_recording(data / "emglab/R00108.hea")
    model = calibrate(recording)
    facts = time_service(recording, model, read_spikes(data / "emglab/R00108.eaf"))
    conditions = {
        "Calm": "",
        "With the page and five clients, one stalled": "with_page_",
        "With a slowed decoder": "loaded_",
        "Beside ten busy programs": "busy_",
        "Two functions, simulated": "wearing_",
        "The same, during a new fitting": "fitting_",
    }
    rows = [
        [name, *(f"{facts[key + 'peak_to_hand_ms'][at]:.1f}" for at in ("median", "p99"))]
        for name, key in conditions.items()
    ]
    yield "latency", table(["From peak to frame", "Median (ms)", "99th percentile (ms)"], rows)

    hour = soak(recording, model, SOAK_MINUTES, 0, lambda _: None)
    words = {
        "Accuracy on the fitted recording, calm and slowed": "{accuracy} and {loaded_accuracy}",
        "Slowed: worst backlog, and fewest paths": "{loaded_worst_backlog_ms} ms, {loaded_fewest_paths}",
        "Full width again afterward": "{full_width_again_s} s",
        "Beside the busy programs: stops, and fewest paths": "{busy_stops}, {busy_fewest_paths}",
        "Hand commands a second": "{commands_per_s}",
        "Amplifier silence to motors stopped, worst of ten": "{worst_silence_to_stop_ms} ms",
        "Launch to ready, with a warm cache": "{ready_s} s",
        "No model to a moving hand, fitting two functions on the page": "{no_model_to_moving_hand_s} s",
        "Memory over an hour of signal, and its growth": "{memory_mb} MB, {growth_mb} MB",
    }
    rows = [[name, text.format(**facts, **hour)] for name, text in words.items()]
    yield "service", table(["Measure", "Value"], rows)
