"""Opening what a command was given."""

from argparse import Namespace
from pathlib import Path

from edge.cli.output import progress_bar
from edge.decomposition.calibrate import calibrate
from edge.electrodes.common.model import AnyModel
from edge.electrodes.model_file import load_model
from edge.formats.read import read_recording, read_spikes
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes
from edge.simulation.needle import simulate_needle
from edge.simulation.pool import Effort, Simulation
from edge.simulation.wires import Electrode, simulate_wires


def open_recording(args: Namespace, path: Path) -> Recording:
    return read_recording(
        path,
        channel=args.channel,
        rate_hz=args.rate,
        unit=args.unit,
        decimal=args.decimal,
        intramuscular=args.intramuscular,
    )


def model_for(args: Namespace, recording: Recording) -> AnyModel:
    if args.model:
        return load_model(args.model)
    with progress_bar("calibrating") as advance:
        return calibrate(recording, progress=advance)


def reference_beside(path: Path) -> Spikes | None:
    return read_spikes(path.with_suffix(".eaf")) if path.with_suffix(".eaf").exists() else None


def simulated(args: Namespace, effort: Effort) -> Simulation:
    """The signal of a command that was given no recording."""
    if args.contacts:
        return simulate_wires(effort, Electrode(args.contacts), seed=args.seed)
    return simulate_needle(effort, seed=args.seed)
