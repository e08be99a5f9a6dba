"""The model of a command that takes one, or else calibrates its own."""

from argparse import Namespace

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.cli.output import progress_bar
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model


def model_for(args: Namespace, recording: Recording, spikes: Spikes | None = None) -> AnyModel:
    if args.model:
        return load_model(args.model)
    from edge.fit.calibrate import calibrate

    with progress_bar("calibrating") as advance:
        return calibrate(recording, spikes=spikes, progress=advance)
