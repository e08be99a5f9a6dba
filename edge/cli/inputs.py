"""Opening what a command was given."""

from argparse import Namespace
from pathlib import Path

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.lab.formats.read import read_recording, read_spikes


def open_recording(args: Namespace, path: Path) -> Recording:
    return read_recording(
        path,
        channel=args.channel,
        rate_hz=args.rate,
        unit=args.unit,
        decimal=args.decimal,
        intramuscular=args.intramuscular,
    )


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
