"""The BIDS table of discharges."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import reading
from edge.base.seal import SEAL_HERE, sealed
from edge.base.spike_rows import COLUMNS, EVENT_TYPE, table_row
from edge.base.spikes import Spikes, parse_event
from edge.base.tables import read_rows

log = logging.getLogger(__name__)

_ONSET = "Time of the largest peak of the waveform, as found by myoedge"


def write_table(
    path: Path,
    spikes: Spikes,
    rate_hz: float,
    levels: Mapping[int, str] | None = None,
    confidence: Mapping[int, float] | None = None,
) -> None:
    """With a sidecar of the same name in .json, which describes the columns and each unit."""
    rows = [
        table_row(time_s, unit, rate_hz)
        for time_s, unit in zip(spikes.onset_s.tolist(), spikes.unit_id.tolist(), strict=True)
    ]
    with writing(path) as file:
        file.write(table := "\n".join(["\t".join(COLUMNS), *rows, ""]).encode())
        units = {"Levels": dict(levels or {})} | ({"Confidence": confidence} if confidence else {})
        _write_sidecar(path.with_suffix(".json"), rate_hz, units, table)


def has_sidecar(path: Path) -> bool:
    """Whether the .json beside a table is one of myoedge's."""
    if not (sidecar := path.with_suffix(".json")).is_file():
        return False
    with reading(sidecar) as file:
        return _ONSET.encode() in file.read(500)


def _write_sidecar(path: Path, rate_hz: float, units: Mapping[str, object], table: bytes) -> None:
    if path.exists() and not has_sidecar(path):
        log.warning("%s is kept as it is, so the table has no sidecar", path)
        return
    about = {
        "onset": {"Description": _ONSET, "Units": "s", "WrittenBy": SEAL_HERE},
        "duration": {"Description": "Always 0", "Units": "s"},
        "sample": {"Description": f"The onset as an index from 0, at {rate_hz:g} Hz"},
        "unit_id": {"Description": "The motor unit", **units},
        "event_type": {"Description": f"Always {EVENT_TYPE}"},
    }
    with writing(path) as file:
        file.write(sealed(json.dumps(about, indent=2).encode(), table))


def read_table(path: Path) -> Spikes:
    """Read by column name, below any titles, with any separator that a spreadsheet would use."""
    if (rows := read_rows(path, ("onset", "unit_id"))) is None:
        raise InputError(
            f"{path} has no columns onset and unit_id; "
            "give a table written by `myoedge decompose`, or an .eaf file"
        )
    times_s, units, n_other = [], [], 0
    for row in rows:
        kind = row.cells.get("event_type", EVENT_TYPE).lower()
        if row.last and kind != EVENT_TYPE and EVENT_TYPE.startswith(kind):
            raise InputError(
                f"{row.place} does not fill its columns; copy the truncated file again"
            )
        if kind in (EVENT_TYPE, "", "n/a"):
            time_s, unit = parse_event(row.place, row.cells["onset"], row.cells["unit_id"])
            times_s.append(time_s)
            units.append(unit)
        else:
            n_other += 1
    if n_other:
        log.warning(
            "%s: %d rows are left out, since their event_type is not %s", path, n_other, EVENT_TYPE
        )
    return Spikes.of(times_s, units)
