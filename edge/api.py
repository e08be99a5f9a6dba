"""What `import myoedge` gives. These names keep working in every later release, and no others."""

from edge.base.errors import InputError
from edge.base.prompts import Prompt
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.control.intent import HandState, Inputs, Intent
from edge.control.schemes import Scheme
from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model, save_model
from edge.decode.streaming import open_decoder
from edge.effort.reader import EffortReader, open_efforts
from edge.fit.calibrate import calibrate
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording, read_spikes
from edge.lab.formats.write import write_spikes
from edge.lab.live import LiveBlock, open_live
from edge.lab.scoring import Score, score

__all__ = [
    "AnyModel",
    "Decoder",
    "Discharges",
    "EffortReader",
    "HandState",
    "InputError",
    "Inputs",
    "Intent",
    "LiveBlock",
    "Prompt",
    "Recording",
    "Scheme",
    "Score",
    "Spikes",
    "calibrate",
    "load_model",
    "open_decoder",
    "open_efforts",
    "open_live",
    "read_prompts",
    "read_recording",
    "read_spikes",
    "save_model",
    "score",
    "write_spikes",
]
