"""Opening what a command was given."""

from argparse import Namespace
from pathlib import Path

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.cli.output import progress_bar
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model
from edge.fit.calibrate import calibrate
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.simulation.needle import simulate_needle
from edge.lab.simulation.pool import Effort, Simulation
from edge.lab.simulation.wires import Electrode, simulate_wires


def open_recording(args: Namespace, path: Path) -> Recording:
    return read_recording(
        path,
        channel=args.channel,
        rate_hz=args.rate,
        unit=args.unit,
        decimal=args.decimal,
        intramuscular=args.intramuscular,
    )


def model_for(args: Namespace, recording: Recording, spikes: Spikes | None = None) -> AnyModel:
    if args.model:
        return load_model(args.model)
    with progress_bar("calibrating") as advance:
        return calibrate(recording, spikes=spikes, progress=advance)


def spikes_in(path: Path, recording: Recording) -> Spikes:
    """Discharges that are to be shown or written with that recording."""
    spikes = read_spikes(path)
    if len(spikes.between(-0.1, recording.duration_s + 0.1)) < len(spikes):
        raise InputError(
            f"{path} has discharges outside the {recording.duration_s:g} s of {recording.name}; "
            "give the recording that they came from"
        )
    return spikes.between(0, recording.duration_s)


def reference_beside(path: Path) -> Spikes | None:
    return read_spikes(path.with_suffix(".eaf")) if path.with_suffix(".eaf").exists() else None


def simulated(args: Namespace, effort: Effort) -> Simulation:
    """The signal of a command that was given no recording."""
    if args.contacts:
        return simulate_wires(effort, Electrode(args.contacts), seed=args.seed)
    return simulate_needle(effort, seed=args.seed)
