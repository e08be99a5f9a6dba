"""An intramuscular model's arrays in the model file."""

from typing import Any

import numpy as np

from edge.decode.needle.model import (
    MAX_CONTACTS,
    NeedleModel,
    NeedleUnit,
    Signature,
    Whitening,
    most_units,
)
from edge.decode.stored import (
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
from kernels.beam.layout import LIMIT, PHASES
from kernels.beam.setup import MAX_TEMPLATE

_MODEL: Fields = {
    **MODEL,
    "slope_noise_uv": SIZE,
    "effort_power": SIZE,
    "effort_uv": (float, 0, 1e20),
    "high_pass_hz": (float, 100, 2000),
    "sharp_share": (float, 1e-6, 1e6),
}
_SIZES = ("size_spread", "size_drift", "first_size")
_UNIT: Fields = {
    **UNIT,
    "look_alike": FLAG,
    "onset_effort": (float, 0, 1e6),
    "share_hz": (float, -1, 1e5),
}


def to_arrays(model: NeedleModel) -> dict[str, Any]:
    templates = [unit.template_uv for unit in model.all_units]
    lengths = [len(template) for template in templates]
    padded = [
        np.pad(template, ((0, max(lengths) - len(template)), (0, 0))) for template in templates
    ]
    arrays = pack(model, [*_MODEL, "noise_uv"], [*_UNIT, "waveforms_uv"])
    if model.whitening:
        arrays |= {f"whitening_{name}": value for name, value in vars(model.whitening).items()}
        for name in ("whitened", *_SIZES):
            arrays[name] = [getattr(unit.signature, name) for unit in model.all_units]
    return arrays | {"template_length": lengths, "template_uv": padded}


def from_arrays(stored: Arrays) -> NeedleModel:
    own, units = read_own(stored, _MODEL), read_units(stored, _UNIT)
    stored = _with_contacts(stored)
    noise_uv = numbers(stored, "model_noise_uv", (None,), 0, 1e20).astype(np.float64)
    n, width = len(units), len(noise_uv)
    if width > MAX_CONTACTS or not noise_uv.any() or noise_uv[noise_uv > 0].min() < 1e-20:
        raise ValueError("model_noise_uv is out of range")
    if n > most_units(width):
        raise ValueError(f"it has {n} units, and the filter takes {most_units(width)}")
    lengths = numbers(stored, "template_length", (n,), PHASES, MAX_TEMPLATE).astype(int)
    limit = 1e6 * noise_uv.max()
    padded = numbers(stored, "template_uv", (n, int(lengths.max()), width), -limit, limit)
    shape = (n, len(units[0]["waveform_uv"]), width)
    waveforms = numbers(stored, "waveforms_uv", shape, -1e30, 1e30).astype(np.float32)
    for unit, template, length, across in zip(units, padded, lengths, waveforms, strict=True):
        unit |= {"template_uv": template[:length].astype(np.float32), "waveforms_uv": across}
    if "whitening_zero" in stored:
        own["whitening"] = _read_classifier(stored, units, width)
    model = NeedleModel(tuple(NeedleUnit(**unit) for unit in units), noise_uv=noise_uv, **own)
    if any(model.snr(unit) < 1e-3 for unit in model.all_units):
        raise ValueError("a template is empty")
    return model


def _read_classifier(stored: Arrays, units: list[dict[str, Any]], width: int) -> Whitening:
    """Gives each of the `units` its signature."""
    if width > 1:
        raise ValueError("only one wire has a classifier")
    shape = (len(units), len(units[0]["waveform_uv"]))
    whitened = numbers(stored, "whitened", shape, -LIMIT, LIMIT).astype(np.float32)
    sizes = (numbers(stored, name, shape[:1], 1e-3, 10).tolist() for name in _SIZES)
    for unit, *parts in zip(units, whitened, *sizes, strict=True):
        unit["signature"] = Signature(*parts)
    return Whitening(
        float(numbers(stored, "whitening_zero", (), -1, 1)),
        float(numbers(stored, "whitening_noise_uv", (), 1e-20, 1e20)),
    )


def _with_contacts(stored: Arrays) -> Arrays:
    """Version 1 knew one wire, and so had no axis of contacts."""
    if stored["format_version"] > 1:
        return stored
    sources = {"model_noise_uv": "model_noise_uv", "template_uv": "template_uv"}
    sources["waveforms_uv"] = "waveform_uv"
    return {
        **stored,
        **{new: stored[old][..., None] for new, old in sources.items() if old in stored},
    }
