"""Writing discharges, in the format that the extension names."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.lab.formats.eaf import write_eaf
from edge.lab.formats.openhdemg import write_openhdemg
from edge.lab.formats.spike_table import write_table


class DescribedUnit(Protocol):
    """What the formats say of a unit, beside its discharges."""

    @property
    def unit_id(self) -> int: ...
    @property
    def trusted(self) -> bool: ...
    @property
    def centred_uv(self) -> NDArray[np.float32]: ...
    @property
    def home_channel(self) -> int: ...
    @property
    def silhouette(self) -> float | None: ...


class DescribedUnits(Protocol):
    """Any model."""

    @property
    def units(self) -> Sequence[DescribedUnit]: ...
    @property
    def waveform_rate_hz(self) -> float: ...


def check_format(path: Path) -> None:
    if path.suffix.lower() not in (".tsv", ".eaf", ".json"):
        raise InputError(
            f"{path.name} names no format for discharges; "
            "end it in .tsv (BIDS), .eaf (EMGLAB) or .json (openhdemg)"
        )


def write_spikes(
    path: str | Path,
    spikes: Spikes,
    recording: Recording,
    model: DescribedUnits,
    confidence: Mapping[int, float] | None = None,
) -> None:
    """Write a BIDS table with its sidecar (.tsv), EMGLAB (.eaf) or openhdemg (.json).

    Each unit's `confidence`, if given, goes into the sidecar, or stands for openhdemg's accuracy.
    """
    check_format(path := Path(path))
    if path.suffix.lower() == ".eaf":
        templates = {unit.unit_id: unit.centred_uv for unit in model.units}
        write_eaf(
            path,
            spikes,
            templates,
            model.waveform_rate_hz,
            {u.unit_id: u.home_channel for u in model.units},
        )
    elif path.suffix.lower() == ".json":
        _write_json(path, spikes, recording, model, confidence)
    else:
        trust = {unit.unit_id: "trusted" if unit.trusted else "not trusted" for unit in model.units}
        write_table(path, spikes, recording.rate_hz, trust, confidence)


def _write_json(
    path: Path,
    spikes: Spikes,
    recording: Recording,
    model: DescribedUnits,
    confidence: Mapping[int, float] | None,
) -> None:
    """Only this format needs a grid's code, which is slow to import."""
    from edge.decode.grid.model import GridModel
    from edge.fit.grid.pulses import pulse_trains
    from edge.lab.measures import measures_of

    accuracy = {
        u.unit_id: (confidence or {}).get(u.unit_id) if u.silhouette is None else u.silhouette
        for u in model.units
    }
    pulses = pulse_trains(recording, model, spikes) if isinstance(model, GridModel) else {}
    for unit, own in pulses.items():
        accuracy[unit] = measures_of(spikes.onset_s[spikes.unit_id == unit], recording, own)["sil"]
    write_openhdemg(path, spikes, recording, accuracy, pulses)
