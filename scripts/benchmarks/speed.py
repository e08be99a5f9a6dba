"""Threads, the time and memory of a calibration, and start-up."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import Blocks, fitted, scenes, table
from edge.base.recording import Recording
from edge.base.wfdb import write_wfdb
from edge.decode.model import AnyModel
from edge.decode.model_file import save_model
from edge.decode.streaming import open_decoder
from edge.lab.formats.read import read_recording

REPEATS = 9
BLOCKS_MS = (2, 4, 10, 200)
TIMED_S = 10
LONG_S, LONG_CONTACTS = 200, 64
MYOEDGE = (sys.executable, "-m", "edge")


def _decoding_s(model: AnyModel, use: Recording, threads: int, block_ms: int) -> float:
    decoder = open_decoder(model, use.rate_hz, backend="cpu", threads=threads)
    blocks = np.array_split(use.samples, round(1000 * use.duration_s / block_ms))
    began_s = time.perf_counter()
    for block in blocks:
        decoder.push(block)
    return time.perf_counter() - began_s


def _gain(model: AnyModel, use: Recording, block_ms: int) -> str:
    pairs = [[_decoding_s(model, use, n, block_ms) for n in (1, 2)] for _ in range(REPEATS)]
    return f"{np.median([one_s / two_s for one_s, two_s in pairs]):.2f}"


def _machines_gain(model: AnyModel, use: Recording) -> str:
    """Of two decoders that share nothing, at once over in turn: the most that threads could give."""

    def decode(_: int) -> float:
        return _decoding_s(model, use, 1, max(BLOCKS_MS))

    with ThreadPoolExecutor(2) as pool:
        gains = [2 * decode(0) / max(pool.map(decode, range(2))) for _ in range(REPEATS)]
    return f"{np.median(gains):.2f}"


def _run(*command: object) -> tuple[float, float]:
    """Its seconds, and its peak memory in GB."""
    began_s, quiet = time.perf_counter(), subprocess.DEVNULL
    child = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - began_s, usage.ru_maxrss * 1024 / 1e9


def _start_up(record: Path, folder: Path) -> list[list[str]]:
    save_model(fitted(record), model := folder / "model.npz")
    commands = [
        (sys.executable, "-c", "import numba"),
        (*MYOEDGE, "info", record),
        (*MYOEDGE, "decompose", record, "-m", model, "-o", folder / "spikes.tsv"),
    ]
    numba_s, *others_s = np.median([[_run(*c)[0] for c in commands] for _ in range(REPEATS)], 0)
    return [
        [f"`{name}` on R00108, over `import numba`", f"{own_s / numba_s:.1f} ({own_s:.2f} s)"]
        for name, own_s in zip(("info", "decompose"), others_s, strict=True)
    ]


def _write_long(fit: Path, path: Path) -> None:
    """Copies of one array side by side, each shifted in time, and repeated."""
    one = read_recording(fit)
    shifts = range(0, 777 * LONG_CONTACTS // one.samples.shape[1], 777)
    wide = np.hstack([np.roll(one.samples, shift, axis=0) for shift in shifts])
    samples = np.resize(wide, (round(LONG_S * one.rate_hz), LONG_CONTACTS))
    names = tuple(f"EMG {k}" for k in range(LONG_CONTACTS))
    write_wfdb(path, replace(one, samples=samples, channel_names=names), 0.5)


def _long_calibration(fit: Path, folder: Path) -> list[str]:
    """Another process writes it, since a child's peak memory starts at its parent's."""
    _run(sys.executable, "-m", __name__, fit, long := folder / "long.hea")
    taken_s, peak_gb = _run(
        *MYOEDGE, "calibrate", long, "--intramuscular", "-o", folder / "long.npz"
    )
    name = f"`calibrate` on {LONG_S} s of {LONG_CONTACTS} contacts"
    return [name, f"{peak_gb:.2f} GB at the peak, and {taken_s:.0f} s"]


def measure_alone(data: Path) -> Blocks:
    array = scenes(data, "array")[0]
    with tempfile.TemporaryDirectory(prefix="myoedge-") as name:
        rows = [_long_calibration(array / "fit.hea", Path(name))]
        rows += _start_up(data / "emglab/R00108.hea", Path(name))
    yield "commands", table(["Command", "Measured"], rows)
    model, use = fitted(array / "fit.hea"), read_recording(array / "use.hea").between(0, TIMED_S)
    gains = ["Two threads, over one", *(_gain(model, use, block_ms) for block_ms in BLOCKS_MS)]
    headings = ["Blocks of", *(f"{ms} ms" for ms in BLOCKS_MS), "Two separate decoders"]
    yield "threads", table(headings, [[*gains, _machines_gain(model, use)]])


if __name__ == "__main__":
    _write_long(*map(Path, sys.argv[1:]))
