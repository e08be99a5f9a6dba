"""A wearer's fittings and flight recordings, each as one signal with its events and discharges."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.config.label import Label, read_label
from edge.config.settings import LABEL, Config
from edge.decode.decoder import Discharges
from edge.decode.model_file import load_model
from edge.fit.offline import decompose
from edge.lab.flight.reader import RecordedPart, read_part
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_recording
from edge.runtime.flight.part import PART_NAME, model_name

log = logging.getLogger(__name__)

MOST_VALUES = 100_000_000  # of one run in memory; a longer use is cut into several

Event = tuple[float, float, str, str]  # onset, duration, type and detail


@dataclass(frozen=True, eq=False)
class Run:
    task: str  # fitting, or use
    label: Label
    recording: Recording
    events: list[Event]
    found: Discharges


def runs_of(config: Config) -> Iterator[Run]:
    """What cannot be read is named and left out, since a power cut can tear a part."""
    for folder in sorted(config.own_file("fittings").glob("*")):
        try:
            yield _fitting(folder)
        except InputError as error:
            log.warning("a fitting is left out: %s", str(error).rpartition("; ")[0])
    series: list[RecordedPart] = []
    for part in _parts(config):
        if series and not _continues(series, part):
            yield _use(series)
            series = []
        series.append(part)
    if series:
        yield _use(series)


def _fitting(folder: Path) -> Run:
    recording, found, first = read_recording(folder / "signal.hea"), list[Discharges](), 0
    events = [
        (p.onset_s, p.duration_s, p.name, f"level {p.start_level:g} to {p.end_level:g}")
        for p in read_prompts(folder / "prompts.tsv")
    ]
    while (path := folder / model_name(site := len(found))).exists():
        model = load_model(path)
        own = slice(first, first := first + model.n_channels)
        part = replace(
            recording, samples=recording.samples[:, own], channel_names=recording.channel_names[own]
        )
        spikes = decompose(part, model, backend="cpu").spikes
        sites = np.full(len(spikes), site)
        found.append(Discharges(spikes.onset_s, spikes.unit_id, sites, spikes.onset_s))
    return Run("fitting", read_label(folder / LABEL), recording, events, Discharges.join(found))


def _parts(config: Config) -> Iterator[RecordedPart]:
    folders = Path(config.recorder.directory).glob("*") if config.recorder.directory else ()
    for folder in sorted(path for path in folders if PART_NAME.fullmatch(path.name)):
        try:
            yield read_part(folder)
        except InputError as error:
            log.warning("a part is left out: %s", str(error).rpartition("; ")[0])


def _continues(series: list[RecordedPart], part: RecordedPart) -> bool:
    """A new decoder counts its samples from 0, so a new model or label starts a new run."""
    follows = part.first_sample == series[-1].first_sample + len(series[-1].recording.samples)
    return follows and sum(p.recording.samples.size for p in (*series, part)) <= MOST_VALUES


def _use(parts: list[RecordedPart]) -> Run:
    events, found, start_s = list[Event](), [], 0.0
    for part in parts:
        events += [
            (start_s + float(row["onset"]), 0.0, row["kind"], row["detail"])
            for row in part.events
            if row["kind"] != "n_path"
        ]
        found.append(replace(part.found, onset_s=part.found.onset_s + start_s))
        start_s += part.recording.duration_s
    recording = replace(parts[0].recording, samples=np.vstack([p.recording.samples for p in parts]))
    return Run("use", parts[0].label, recording, events, Discharges.join(found))
