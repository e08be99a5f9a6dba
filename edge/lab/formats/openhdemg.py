"""openhdemg's file: gzip around JSON, in which every value is itself a string of JSON."""

import gzip
import io
import json
import math
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import reading
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.lab.formats.marks import GZIP_NAME

_ROWS = 20000
_EMPTY = np.zeros((0, 1))


def write_openhdemg(
    path: Path,
    spikes: Spikes,
    recording: Recording,
    accuracy: Mapping[int, float | None],
    sources: Mapping[int, NDArray[np.float32]],
) -> None:
    """`accuracy` lists every unit, silent ones too. Gaps in the signal are written as zeros.

    Without pulse trains in `sources`, the discharges stand for them, since openhdemg needs some.
    """
    n, trains = len(recording.samples), spikes.trains()
    units = sorted({*accuracy, *trains})
    pulses = [
        np.minimum(np.round(trains.get(unit, np.zeros(0)) * recording.rate_hz), n - 1).astype(int)
        for unit in units
    ]
    firing = np.zeros((n, len(pulses)), np.int8)
    for column, samples in enumerate(pulses):
        firing[samples, column] = 1
    spacing = re.search(r"(?:GR|HD)(\d\d)MM", recording.channel_names[0])
    force = recording.others.get(recording.force_name, _EMPTY)
    plain = {
        "SOURCE": "CUSTOMCSV",
        "FILENAME": Path(recording.name).name,
        "FSAMP": recording.rate_hz,
    }
    plain |= {"IED": float(spacing[1]) if spacing else 1.0, "EMG_LENGTH": n}
    plain |= {"NUMBER_OF_MUS": len(pulses), "MUPULSES": [samples.tolist() for samples in pulses]}
    tables = {
        "RAW_SIGNAL": _split_table(recording.samples),
        "BINARY_MUS_FIRING": _split_table(firing),
        "IPTS": _split_table(
            np.transpose([sources.get(u, np.zeros(n)) for u in units]) if sources else firing
        ),
        "REF_SIGNAL": _split_table(force.reshape(-1, 1)),
        "ACCURACY": _one_column(0, [accuracy.get(unit) for unit in units]),
        "EXTRAS": _one_column("unit_id", units),
    }
    with (
        writing(path) as file,
        gzip.GzipFile(GZIP_NAME, "wb", 2, file) as raw,
        io.TextIOWrapper(raw, "ascii") as packed,
    ):
        packed.write(json.dumps({name: json.dumps(value) for name, value in plain.items()})[:-1])
        for name, pieces in tables.items():
            packed.write(f', "{name}": "')
            packed.writelines(piece.replace('"', '\\"') for piece in pieces)
            packed.write('"')
        packed.write("}")


def read_openhdemg(path: Path) -> Spikes:
    """Units keep our numbers while `EXTRAS` has one for each. Otherwise they count from 1."""
    try:
        with reading(path) as file, gzip.open(file, "rt", encoding="utf-8") as text:
            stored = json.load(text)
        trains, rate_hz = json.loads(stored["MUPULSES"]), float(json.loads(stored["FSAMP"]))
        extras = json.loads(stored.get("EXTRAS", "{}"))
        units = [row[0] for row in extras["data"]] if extras.get("columns") == ["unit_id"] else []
        if not len(set(units)) == len(units) == len(trains):
            units = [*range(1, len(trains) + 1)]
        onsets_s = np.concatenate([[], *trains]) / rate_hz
        if rate_hz > 0 and np.isfinite(onsets_s).all():
            return Spikes.of(onsets_s, np.repeat(units, [len(train) for train in trains]))
    except (
        InputError,
        OSError,
        EOFError,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
    ):
        if not path.is_file():
            raise
    raise InputError(
        f"{path} is not a whole decomposition of openhdemg; save it there again, or give a .tsv or .eaf"
    )


def _one_column(name: int | str, values: Sequence[float | None]) -> Iterator[str]:
    rows = [[value] for value in values]
    yield json.dumps({"columns": [name], "index": list(range(len(rows))), "data": rows})


def _split_table(values: NDArray[Any]) -> Iterator[str]:
    """pandas' "split" layout, piece by piece, since a long recording would not fit as one string."""
    yield f'{{"columns": {list(range(values.shape[1]))}, "index": {list(range(len(values)))}, "data": ['
    peak = float(np.max(np.abs(values), where=np.isfinite(values), initial=0))
    digits = 4 if peak >= 100 or not peak else 6 - math.floor(math.log10(peak))  # volts need more
    for start in range(0, len(values), _ROWS):
        part = np.nan_to_num(values[start : start + _ROWS], posinf=0, neginf=0)
        rows = (
            part.tolist() if part.dtype.kind == "i" else part.astype(float).round(digits).tolist()
        )
        yield "," * bool(start) + json.dumps(rows, separators=(",", ":"))[1:-1]
    yield "]}"
