"""myoedge compile."""

import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress

import numpy as np

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.cli.output import progress_bar, report
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.effort.chain import EffortChain
from edge.fit.calibrate import calibrate
from edge.lab.simulation import pool
from edge.lab.simulation.grid import simulate_grid
from edge.lab.simulation.wires import Electrode, simulate_wires
from kernels.levels import Levels

SIGNAL_S = 4.0


def add_flags(parser: ArgumentParser) -> None:
    pass


def run(args: Namespace) -> None:
    """Kernels compile when they are first used, so each kind of electrode is used once."""
    began_s, effort, backends = time.monotonic(), pool.steady(SIGNAL_S), set()
    made = [simulate_wires(effort, Electrode(n)) for n in (1, 4)] + [simulate_grid(effort)]
    with progress_bar("compiling") as advance:
        for k, simulation in enumerate(made):
            with suppress(InputError):  # a grid may show no unit in so short a time
                backends.add(_stream(calibrate(simulation.recording), simulation.recording))
            advance((k + 1) / len(made))
    facts = {"backends": sorted(backends), "compile_s": round(time.monotonic() - began_s, 1)}
    report(args, facts, "The kernels are compiled.")


def _stream(model: AnyModel, recording: Recording) -> str:
    """As the service does. Choosing a back end runs the GPU's kernels too, if there is one."""
    rate_hz, block = recording.rate_hz, np.ascontiguousarray(recording.samples[:200])
    Levels(rate_hz, model.n_channels, 8191)
    EffortChain([model], rate_hz, (), fallback=True)
    decoder = open_decoder(model, rate_hz)
    decoder.push(block)
    return decoder.backend
