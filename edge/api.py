"""The public Python API. These names keep working in every later release; no other is promised."""

from edge.calibration.calibrate import calibrate
from edge.decomposition.decoder import Decoder, Discharges
from edge.decomposition.export import write_spikes
from edge.decomposition.factory import open_decoder
from edge.decomposition.grid_model import AnyModel
from edge.decomposition.model_file import load_model, save_model
from edge.decomposition.scoring import Score, score
from edge.errors import InputError
from edge.formats.read import read_recording, read_spikes
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes

__all__ = [
    "AnyModel",
    "Decoder",
    "Discharges",
    "InputError",
    "Recording",
    "Score",
    "Spikes",
    "calibrate",
    "load_model",
    "open_decoder",
    "read_recording",
    "read_spikes",
    "save_model",
    "score",
    "write_spikes",
]
