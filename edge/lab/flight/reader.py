"""Reading a part of a flight recording."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.files import read_bytes, read_text
from edge.base.recording import Recording
from edge.config.label import Label
from edge.config.schema import read_table
from edge.decode.decoder import Discharges
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model
from edge.lab.formats.read import read_recording
from edge.runtime import snapshot as state
from edge.runtime.flight.part import FORMAT_VERSION, model_name
from kernels.jit import SOURCE_DIGEST

Rows = list[dict[str, str]]

_WORDS = ("kind", "detail", "event_type", "efforts", "step")  # every other column holds numbers


@dataclass(frozen=True, eq=False)
class RecordedPart:
    folder: Path
    recording: Recording
    models: list[AnyModel]  # at its start
    revisions: list[tuple[int, list[AnyModel]]]  # the sample from which each was in use
    found: Discharges  # times count from the part's start
    events: Rows
    timing: Rows
    commands: Rows
    first_sample: int
    method: str
    updates: bool
    same_kernels: bool
    # From format 3 on.
    efforts: Rows
    ticks: Rows
    functions: list[str]
    fallback: bool
    uv_per_count: float
    same_control: bool
    label: Label


def read_part(folder: Path) -> RecordedPart:
    if not (folder / "part.json").is_file():
        raise InputError(
            f"{folder} is not a recorded part; name a folder inside the recorder's directory"
        )
    try:
        about = json.loads(read_text(folder / "part.json"))
        if about["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was recorded by a newer release; upgrade myoedge")
        spikes = _rows(folder / "spikes.tsv")
        onset_s = np.array([float(row["onset"]) for row in spikes])
        units, sites = (
            np.array([int(row[k]) for row in spikes], np.int64) for k in ("unit_id", "site")
        )
        models = [load_model(folder / model_name(site)) for site in range(about["sites"])]
        events, has_control = _rows(folder / "events.tsv"), about["format_version"] >= 3
        return RecordedPart(
            folder,
            read_recording(folder / "signal.hea"),
            models,
            _revisions(folder, models, events),
            Discharges(onset_s, units, sites, np.full(len(spikes), np.nan)),
            events=events,
            timing=_rows(folder / "timing.tsv"),
            commands=_rows(folder / "commands.tsv"),
            first_sample=int(about["first_sample"]),
            method=about["method"],
            updates=about["updates"],
            same_kernels=about["kernels"] == SOURCE_DIGEST,
            efforts=_rows(folder / "efforts.tsv") if has_control else [],
            ticks=_rows(folder / "ticks.tsv") if has_control else [],
            functions=about.get("functions", []),
            fallback=about.get("fallback", True),
            uv_per_count=float(about.get("microvolts_per_count", 0)),
            same_control=about.get("control") == state.DIGEST,
            label=read_table(Label, about.get("label", {}), str(folder)),
        )
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} is damaged ({error!r}); copy it again") from None


def _revisions(
    folder: Path, models: list[AnyModel], events: Rows
) -> list[tuple[int, list[AnyModel]]]:
    revisions = []
    for number, event in enumerate((e for e in events if e["kind"] == "revision"), 1):
        sites = [int(site) for site in event["detail"].split()]
        models = [
            load_model(folder / model_name(site, number)) if site in sites else model
            for site, model in enumerate(models)
        ]
        revisions.append((int(event["sample"]), models))
    return revisions


def all_units_of(parts: list[RecordedPart], site: int) -> AnyModel:
    """The site's last model, with the units that were retired on the way."""
    models = [m[site] for p in parts for m in (p.models, *(models for _, models in p.revisions))]
    units = {u.unit_id: u for m in models if m.n_channels == models[-1].n_channels for u in m.units}
    return replace(models[-1], all_units=tuple(units.values()))


def _rows(path: Path) -> Rows:
    """Whole rows only: a power cut can leave the last one short, and zeros after it."""
    text = read_bytes(path).partition(b"\0")[0].decode().replace("\r\n", "\n")
    lines = [line.split("\t") for line in text.split("\n")[:-1]]
    rows = [dict(zip(lines[0], cells, strict=True)) for cells in lines[1:]]
    for name, cell in (item for row in rows for item in row.items()):
        if name not in _WORDS and not math.isfinite(float(cell)):
            raise ValueError(f"{path.name} has {cell} for {name}")
    return rows
