"""The instructions of the CUDA kernels' longest lane, and a time estimated from them.

GPU_RUNNER names an emulated GPU that executes the real PTX, and counts between each two barriers
the instructions of the lane that runs the most. Nothing here is a timing.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import DOCS, Blocks, fitted, scenes, table
from edge.base.errors import InputError
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.methods import DefaultMethod
from edge.lab.formats.read import read_recording
from kernels.beam.layout import RATE_HZ

START_S, STOP_S = 8.0, 9.5
WIDTHS = (192, 8)
# With one block on a multiprocessor nothing hides a latency. Arithmetic waits about 5 cycles, shared
# memory 25, and device memory 35 to 200. About a quarter of the instructions go to memory.
INSTRUCTION_CYCLES, BARRIER_CYCLES = (8, 20), 40
CLOCKS_MHZ = (306, 1300)  # Orin's lowest and highest


def _counted() -> np.ndarray:
    """Instructions and barriers so far."""
    kernels = Path(os.environ["STAND_IN_DIR"]).glob("?" * 16 + ".so")
    counters = [
        [ctypes.c_uint64.in_dll(ctypes.CDLL(path), name).value for name in ("critical", "barriers")]
        for path in kernels
    ]
    return np.sum(counters, axis=0)


def _row(name: str, record: Path, stop_s: float | None) -> list[object]:
    model, part = fitted(record, stop_s), read_recording(record).between(START_S, STOP_S)
    counts = []
    for n_path in WIDTHS:
        gpu = DefaultMethod().on_gpu()
        decoder = NeedleDecoder([model], part.rate_hz, n_path=n_path, make_filter=gpu)
        before = _counted()
        decoder.push(part.samples)
        counts.append((_counted() - before) / (part.duration_s * RATE_HZ))
    (instructions, barriers), (narrow, _) = counts
    cycles = instructions * np.array(INSTRUCTION_CYCLES) + barriers * BARRIER_CYCLES
    times_us = ["{:.0f} to {:.0f}".format(*cycles / mhz) for mhz in CLOCKS_MHZ]
    return [name, f"{instructions:.0f}", f"{narrow:.0f}", f"{barriers:.1f}", *times_us]


def _table(data: Path) -> str:
    rows = [
        _row("One wire, R00108", data / "emglab/R00108.hea", 5),
        _row("One dense wire, sim7", data / "simulated/sim7.hea", 10),
        _row("Four contacts, `bundle`", scenes(data, "bundle")[0] / "fit.hea", None),
    ]
    headings = ["Signal", "Instructions", f"With {WIDTHS[1]} paths", "Barriers"]
    return table([*headings, *(f"µs at {mhz} MHz" for mhz in CLOCKS_MHZ)], rows)


def measure(data: Path) -> Blocks:
    """The tests' environment has the CUDA compiler, and the runner replaces PYTHONPATH."""
    if not (runner := os.environ.get("GPU_RUNNER")):
        raise InputError("GPU_RUNNER names no emulated GPU; see docs/architecture.md")
    command = [runner, DOCS.parent / ".venv/bin/python", "-m", __name__, data.resolve()]
    with tempfile.TemporaryDirectory(prefix="myoedge-") as built:
        environment = {"STAND_IN_DIR": built} | dict(os.environ)
        scripts = DOCS.parent / "scripts"
        yield (
            "gpu",
            subprocess.check_output(command, text=True, cwd=scripts, env=environment).strip(),
        )


if __name__ == "__main__":
    print(_table(Path(sys.argv[1])))
