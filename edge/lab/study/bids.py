"""A study as a BIDS-EMG dataset, with the discharges as a derivative."""

import json
import math
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.extras import require_lab
from edge.base.recording import Recording
from edge.base.spike_rows import COLUMNS, EVENT_TYPE, table_row
from edge.lab.study.results import UNNAMED, wearers
from edge.lab.study.runs import Run, runs_of
from edge.page.results import ATTEMPTS, TESTS

BIDS_VERSION = "1.11.0"
DERIVED = "derivatives/myoedge"
README = """This dataset was written by myoedge. The task `fitting` is a wearer following prompts, and
`use` is what the flight recorder kept. `acq` names the condition. The discharges of the motor units
are in derivatives/myoedge. They were found by a model, and nobody has checked them. The tables of
the target tests are in sourcedata.

Before publishing, add the authors and the licence to dataset_description.json, and the electrodes'
placement and reference to each *_emg.json: myoedge does not know them.
"""
_TASKS = {"fitting": "The wearer follows prompts", "use": "The wearer drives a hand"}
_EVENTS = {
    "trial_type": {"Description": "A prompted function, or the kind of the service's event"},
    "detail": {"Description": "The prompt's levels, or what the service said"},
}
_DISCHARGES = {
    "onset": {"Description": "The waveform's largest peak", "Units": "s"},
    "sample": {"Description": "The onset as an index from 0"},
    "unit_id": {"Description": "The motor unit, among those of its site"},
    "event_type": {"Description": f"Always {EVENT_TYPE}"},
    "site": {"Description": "The electrode, from 0, in the order of the channels"},
}


def export(config: Path, target: Path) -> dict[str, int]:
    """Returns the number of each participant's runs. The folder appears whole, or not at all."""
    require_lab("edfio", "a BIDS dataset")
    target = target.resolve()
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target} exists, and is kept; name a new folder")
    partial = target.with_name(f".{target.name}.part")
    try:
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        counts = _write_dataset(config, partial, target.name)
        partial.rename(target)
    except OSError as error:
        raise InputError(f"cannot write {target} ({error.strerror}); name another folder") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return counts


def _write_dataset(config: Path, root: Path, name: str) -> dict[str, int]:
    counts, numbers = Counter[str](), Counter[str]()
    for code, own in wearers(config).items():
        for run in runs_of(own):
            session = run.label.session or UNNAMED
            stem = f"sub-{code}/ses-{session}/emg/sub-{code}_ses-{session}_task-{run.task}"
            stem += f"_acq-{run.label.condition}" * bool(run.label.condition)
            counts[code], numbers[stem] = counts[code] + 1, numbers[stem] + 1
            _write_run(root, f"{stem}_run-{numbers[stem]}", run)
        for table in (path for end in (TESTS, ATTEMPTS) if (path := own.own_file(end)).exists()):
            copy = root / "sourcedata" / f"sub-{code}_{table.stem.rpartition('.')[2]}.tsv"
            _write(copy, table.read_bytes())
    if not counts:
        raise InputError(
            f"nothing has been recorded with {config}; fit on the page, or set recorder.directory"
        )
    about = {"Name": name, "BIDSVersion": BIDS_VERSION}
    about_all = about | {"GeneratedBy": [{"Name": "myoedge", "Version": version("myoedge")}]}
    _write_json(root / "dataset_description.json", about_all | {"DatasetType": "raw"})
    _write_json(
        root / DERIVED / "dataset_description.json", about_all | {"DatasetType": "derivative"}
    )
    _write_table(
        root / "participants.tsv", ["participant_id"], ([f"sub-{c}"] for c in sorted(counts))
    )
    _write(root / "README", README.encode())
    return dict(counts)


def _write_run(root: Path, stem: str, run: Run) -> None:
    recording, found, events = run.recording, run.found, [*run.events]
    names = [f"EMG{k}" for k in range(len(recording.channel_names))]
    rate_hz, whole_s = _write_edf(root / f"{stem}_emg.edf", recording, names)
    if (padding_s := whole_s - recording.duration_s) > 0.5 / rate_hz:
        events.append((recording.duration_s, padding_s, "padding", "it fills the last EDF record"))
    about = {
        "TaskName": run.task,
        "TaskDescription": _TASKS[run.task],
        "SamplingFrequency": rate_hz,
        "RecordingDuration": whole_s,
        "RecordingType": "continuous",
        "EMGChannelCount": len(names),
        "EMGPlacementScheme": "Other",
    }
    unknown = (
        "EMGPlacementSchemeDescription",
        "EMGReference",
        "PowerLineFrequency",
        "SoftwareFilters",
    )
    _write_json(root / f"{stem}_emg.json", about | dict.fromkeys(unknown, "n/a"))
    channels = ([name, "EMG", "uV" if recording.physical else "n/a"] for name in names)
    _write_table(root / f"{stem}_channels.tsv", ("name", "type", "units"), channels)
    rows = ([f"{at:.4f}", f"{lasts:.4f}", *words] for at, lasts, *words in sorted(events))
    _write_table(root / f"{stem}_events.tsv", ("onset", "duration", *_EVENTS), rows)
    _write_json(root / f"{stem}_events.json", _EVENTS)
    if len(found := found.only(found.onset_s >= 0)):
        discharges = sorted(zip(found.onset_s.tolist(), found.unit_id, found.site, strict=True))
        lines = ([table_row(at, unit, rate_hz), site] for at, unit, site in discharges)
        derived = f"{DERIVED}/{stem}_recording-discharges_events"
        _write_table(root / f"{derived}.tsv", (*COLUMNS, "site"), lines)
        _write_json(root / f"{derived}.json", _DISCHARGES)


def _write_edf(path: Path, recording: Recording, names: Sequence[str]) -> tuple[float, float]:
    """Returns its rate and its duration. A record must hold a whole number of samples."""
    import edfio

    record_s = min(
        range(1, 7), key=lambda s: round(abs(math.remainder(s * recording.rate_hz, 1)), 2)
    )
    size = round(record_s * recording.rate_hz)
    rate_hz, n_records = size / record_s, -(-len(recording.samples) // size)
    signals = []
    for name, column in zip(names, recording.samples.T, strict=True):
        values = np.pad(
            np.nan_to_num(column).astype(float), (0, n_records * size - len(column)), "edge"
        )
        unit, top = "uV" if recording.physical else "", math.ceil(np.abs(values).max()) + 1
        signals.append(
            edfio.EdfSignal(
                values, rate_hz, label=name, physical_dimension=unit, physical_range=(-top, top)
            )
        )
    _write(path, edfio.Edf(signals, data_record_duration=record_s).to_bytes())
    return rate_hz, n_records * record_s


def _write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ("\t".join(str(cell) or "n/a" for cell in row) for row in (headings, *rows))
    _write(path, "\n".join([*lines, ""]).encode())


def _write_json(path: Path, about: Mapping[str, Any]) -> None:
    _write(path, json.dumps(about, indent=2).encode())


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
