"""Writing discharges, in the format that the extension names."""

from pathlib import Path

import numpy as np

from edge.decomposition.grid_model import AnyModel, GridUnit
from edge.decomposition.model import MotorUnit, Unit
from edge.errors import InputError
from edge.formats.eaf import write_eaf
from edge.formats.openhdemg import write_openhdemg
from edge.formats.recording import Recording
from edge.formats.spike_table import write_table
from edge.formats.spikes import Spikes


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (".tsv", ".eaf", ".json"):
        raise InputError(
            f"{path.name} names no format for discharges; "
            "end it in .tsv (BIDS), .eaf (EMGLAB) or .json (openhdemg)"
        )


def write_spikes(path: str | Path, spikes: Spikes, recording: Recording, model: AnyModel) -> None:
    """Write a BIDS table with its sidecar (.tsv), EMGLAB (.eaf) or openhdemg (.json)."""
    check_format(path := Path(path))
    if path.suffix.lower() == ".eaf":
        templates = {unit.unit_id: _centred(unit) for unit in model.units}
        write_eaf(path, spikes, templates, model.waveform_rate_hz)
    elif path.suffix.lower() == ".json":
        silhouettes = {unit.unit_id: unit.sil for unit in model.units if isinstance(unit, GridUnit)}
        write_openhdemg(path, spikes, recording, silhouettes)
    else:
        trust = {unit.unit_id: "trusted" if unit.trusted else "not trusted" for unit in model.units}
        write_table(path, spikes, recording.rate_hz, trust)


def _centred(unit: MotorUnit) -> np.ndarray:
    """The waveform, with the point that a discharge's time marks in its middle."""
    shift = unit.waveform_peak - len(unit.waveform_uv) // 2 if isinstance(unit, Unit) else 0
    return np.pad(unit.waveform_uv, (max(-2 * shift, 0), max(2 * shift, 0)))
