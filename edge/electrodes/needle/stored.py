"""An intramuscular model's arrays in the model file."""

from typing import Any

import numpy as np

from edge.electrodes.common.stored import (
    FLAG,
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
from edge.electrodes.needle.model import NeedleModel, NeedleUnit
from kernels.beam.layout import MAX_UNITS, PHASES
from kernels.beam.setup import MAX_TEMPLATE

_MODEL: Fields = {**MODEL, "noise_uv": SIZE, "slope_noise_uv": SIZE, "effort_power": SIZE}
_UNIT: Fields = {**UNIT, "look_alike": FLAG}


def to_arrays(model: NeedleModel) -> dict[str, Any]:
    templates = [unit.template_uv for unit in model.all_units]
    lengths = [len(template) for template in templates]
    padded = [np.pad(template, (0, max(lengths) - len(template))) for template in templates]
    return pack(model, _MODEL, _UNIT) | {"template_length": lengths, "template_uv": padded}


def from_arrays(stored: Arrays) -> NeedleModel:
    own, units = read_own(stored, _MODEL), read_units(stored, _UNIT)
    if len(units) > MAX_UNITS:
        raise ValueError(f"it has {len(units)} units, and the filter takes {MAX_UNITS}")
    lengths = numbers(stored, "template_length", (len(units),), PHASES, MAX_TEMPLATE).astype(int)
    limit = 1e6 * own["noise_uv"]
    padded = numbers(stored, "template_uv", (len(units), int(lengths.max())), -limit, limit)
    templates = [row[:n].astype(np.float32) for row, n in zip(padded, lengths, strict=True)]
    if any(np.abs(template).max() < 1e-3 * own["noise_uv"] for template in templates):
        raise ValueError("a template is empty")
    return NeedleModel(
        tuple(NeedleUnit(template_uv=t, **u) for t, u in zip(templates, units, strict=True)), **own
    )
