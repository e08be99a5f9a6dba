"""The public Python API. These names keep working in every later release; no other is promised."""

from edge.decomposition.calibrate import calibrate
from edge.decomposition.reader import EffortReader, open_efforts
from edge.decomposition.streaming import open_decoder
from edge.electrodes.common.decoder import Decoder, Discharges
from edge.electrodes.common.model import AnyModel
from edge.electrodes.model_file import load_model, save_model
from edge.errors import InputError
from edge.formats.prompts import Prompt, read_prompts
from edge.formats.read import read_recording, read_spikes
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes
from edge.formats.write import write_spikes
from edge.scoring.metrics import Score, score

__all__ = [
    "AnyModel",
    "Decoder",
    "Discharges",
    "EffortReader",
    "InputError",
    "Prompt",
    "Recording",
    "Score",
    "Spikes",
    "calibrate",
    "load_model",
    "open_decoder",
    "open_efforts",
    "read_prompts",
    "read_recording",
    "read_spikes",
    "save_model",
    "score",
    "write_spikes",
]
