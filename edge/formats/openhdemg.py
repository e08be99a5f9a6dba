"""openhdemg's file: gzip around JSON, in which every value is itself a string of JSON."""

import gzip
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.formats.files import writing
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes

_ROWS = 20000
_EMPTY = np.zeros((0, 1))


def write_openhdemg(
    path: Path, spikes: Spikes, recording: Recording, accuracy: dict[int, float]
) -> None:
    """`accuracy` is by unit. Gaps in the signal are written as zeros."""
    n, trains = len(recording.samples), spikes.trains()
    pulses = [
        np.minimum(np.round(t * recording.rate_hz), n - 1).astype(int) for t in trains.values()
    ]
    firing = np.zeros((n, len(pulses)), np.int8)
    for column, samples in enumerate(pulses):
        firing[samples, column] = 1
    spacing = re.search(r"(?:GR|HD)(\d\d)MM", recording.channel_names[0])
    force = next((v for name, v in recording.others.items() if "acquired data" in name), _EMPTY)
    plain = {
        "SOURCE": "CUSTOMCSV",
        "FILENAME": Path(recording.name).name,
        "FSAMP": recording.rate_hz,
    }
    plain |= {"IED": float(spacing[1]) if spacing else 1.0, "EMG_LENGTH": n}
    plain |= {"NUMBER_OF_MUS": len(pulses), "MUPULSES": [samples.tolist() for samples in pulses]}
    tables: dict[str, Any] = {
        "RAW_SIGNAL": recording.samples,
        "BINARY_MUS_FIRING": firing,
        "IPTS": _EMPTY,
    }
    tables |= {"REF_SIGNAL": force.reshape(-1, 1), "EXTRAS": _EMPTY}
    tables["ACCURACY"] = np.array([accuracy[unit] for unit in trains if unit in accuracy]).reshape(
        -1, 1
    )
    with writing(path) as file, gzip.open(file, "wt", compresslevel=2) as packed:
        packed.write(json.dumps({name: json.dumps(value) for name, value in plain.items()})[:-1])
        for name, values in tables.items():
            packed.write(f', "{name}": "')
            packed.writelines(piece.replace('"', '\\"') for piece in _split_table(values))
            packed.write('"')
        packed.write("}")


def _split_table(values: NDArray[Any]) -> Iterator[str]:
    """pandas' "split" layout, piece by piece, since a long recording would not fit as one string."""
    yield f'{{"columns": {list(range(values.shape[1]))}, "index": {list(range(len(values)))}, "data": ['
    for start in range(0, len(values), _ROWS):
        part = np.nan_to_num(values[start : start + _ROWS], posinf=0, neginf=0)
        rows = part.tolist() if part.dtype.kind == "i" else part.astype(float).round(4).tolist()
        yield "," * bool(start) + json.dumps(rows, separators=(",", ":"))[1:-1]
    yield "]}"
