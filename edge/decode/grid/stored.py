"""A grid model's arrays in the model file."""

from typing import Any

import numpy as np

from edge.decode.grid.model import GridModel, GridUnit
from edge.decode.stored import (
    MODEL,
    SIZE,
    UNIT,
    Arrays,
    Fields,
    numbers,
    pack,
    read_own,
    read_units,
)
from kernels.ckc.signal import delays_for

_MODEL: Fields = {**MODEL, "rate_hz": (float, 999, 4096), "mains_hz": (float, 50, 60)}
_MODEL |= {"ridge": SIZE, "rms_uv": SIZE}
_UNIT: Fields = {**UNIT, "spike_height": (float, 0.01, 10), "noise_height": (float, 0, 10)}
_UNIT |= {"sil": (float, -1, 1), "pnr_db": (float, -100, 200), "energy": SIZE}


def to_arrays(model: GridModel) -> dict[str, Any]:
    arrays = pack(model, _MODEL, [*_UNIT, "vector_uv"])
    return arrays | {"matrix": model.matrix, "usable": model.usable}


def from_arrays(stored: Arrays) -> GridModel:
    usable, units = numbers(stored, "usable", (None,), 0, 1).astype(bool), read_units(stored, _UNIT)
    size = len(usable) * delays_for(len(usable))
    vectors = numbers(stored, "vector_uv", (len(units), size), -1e15, 1e15).astype(np.float32)
    return GridModel(
        tuple(GridUnit(vector_uv=v, **u) for v, u in zip(vectors, units, strict=True)),
        matrix=numbers(stored, "matrix", (size, size), -1e30, 1e30).astype(np.float32),
        usable=usable,
        **read_own(stored, _MODEL),
    )
