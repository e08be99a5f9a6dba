"""The arrays of a model file that every kind has, and the checks on what is read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.function_map import LEVELS, FunctionMap
from edge.decode.model import AnyModel

Arrays = Mapping[str, NDArray[Any]]
Fields = dict[str, tuple[type, float, float]]  # each one's type and range

SIZE, FLAG = (float, 1e-20, 1e20), (bool, 0, 1)
MODEL: Fields = {
    "rate_hz": (float, 1, 1e7),
    "drive_hz": (float, 1e-3, 1e5),
    "physical": FLAG,
    "unexplained": (float, 0, 1),
    "revision": (int, 0, 2**31),
    "next_id": (int, 0, 2**31),
}
UNIT: Fields = {
    "unit_id": (int, -(2**31), 2**31),
    "peak_delay_s": (float, -0.05, 0.05),
    "t0_s": (float, 0.02, 1),
    "beta": (float, 0.5, 50),
    "rate_hz": (float, 0, 1000),
    "regularity": (float, 0, 1),
    "trusted": FLAG,
    "background": FLAG,
    "tonic": FLAG,
    "ambiguity": (float, -1, 1),
    "isi_cov": (float, -1, 1e6),
}
# Version 1 has none of these, and version 2 only the first row.
_OPTIONAL = (
    *("tonic", "onset_effort", "share_hz", "revision", "next_id", "effort_uv", "unexplained"),
    *("high_pass_hz", "sharp_share", "ambiguity", "isi_cov"),
)
_SHORTEST_WAVEFORM = 8  # samples; the published methods differentiate it


def pack(model: AnyModel, own: Iterable[str], of_units: Iterable[str]) -> dict[str, Any]:
    """One value for each of the model's `own` fields, and a row for each unit in the others."""
    arrays = {f"model_{name}": getattr(model, name) for name in own}
    for name in (*of_units, "waveform_uv"):
        arrays[name] = [getattr(unit, name) for unit in model.all_units]
    return arrays


def read_own(stored: Arrays, fields: Fields) -> dict[str, Any]:
    return {
        name: kind(numbers(stored, f"model_{name}", (), low, high))
        for name, (kind, low, high) in fields.items()
        if name not in _OPTIONAL or f"model_{name}" in stored
    }


def read_units(stored: Arrays, fields: Fields) -> list[dict[str, Any]]:
    waveforms = numbers(stored, "waveform_uv", (None, None), -1e30, 1e30).astype(np.float32)
    units: list[dict[str, Any]] = [{"waveform_uv": waveform} for waveform in waveforms]
    for name, (kind, low, high) in fields.items():
        if name in _OPTIONAL and name not in stored:
            continue
        for unit, value in zip(units, numbers(stored, name, (len(units),), low, high), strict=True):
            unit[name] = kind(value)
    if len({u["unit_id"] for u in units}) < len(units) or all(u["background"] for u in units):
        raise ValueError("its units are misnumbered")
    if waveforms.shape[1] < _SHORTEST_WAVEFORM or not np.ptp(waveforms, axis=1).all():
        raise ValueError("a waveform is empty")
    return units


def read_functions(stored: Arrays) -> FunctionMap | None:
    if "functions_names" not in stored:
        return None
    names = stored["functions_names"]
    if names.dtype.kind != "U" or names.ndim != 1 or len(set(names.tolist())) != len(names):
        raise ValueError("its functions are misnamed")
    inputs, n = numbers(stored, "functions_inputs", (None,), -(2**31), 2**31), len(names)
    shapes = {"weights": (len(inputs), n), "usual": (len(inputs), n), "total": (n,), "offset": (n,)}
    shapes |= {"knots": (len(LEVELS), n), "onsets": (len(inputs),), "r2": (n,), "crosstalk": (n, n)}
    parts: dict[str, Any] = {
        k: numbers(stored, f"functions_{k}", s, -1e20, 1e20).astype(float)
        for k, s in shapes.items()
    }
    parts["thresholds"] = np.zeros((2, len(inputs)))  # versions 1 and 2 have none
    if "functions_thresholds" in stored:
        parts["thresholds"] += numbers(stored, "functions_thresholds", (2, len(inputs)), 0, 1e20)
    if np.any(np.diff(parts["knots"], axis=0) <= 0):
        raise ValueError("functions_knots do not rise")
    prompted = numbers(stored, "functions_prompted", inputs.shape, -1, n - 1).astype(np.int64)
    if "functions_confusion" in stored:
        parts["confusion"] = numbers(stored, "functions_confusion", (n + 1, n + 1), 0, 1).astype(
            float
        )
    functions = FunctionMap(
        tuple(names.tolist()), inputs.astype(np.int64), prompted=prompted, **parts
    )
    if "patterns_means" not in stored:
        return functions
    from edge.decode.patterns import read_patterns  # a board with units never loads it

    return replace(functions, patterns=read_patterns(stored, len(inputs), n))


def numbers(
    stored: Arrays, name: str, shape: tuple[int | None, ...], low: float, high: float
) -> NDArray[Any]:
    """An array of that shape (None for any length) within those bounds, which NaN is not."""
    if name not in stored:
        raise ValueError(f"{name} is missing")
    values = stored[name]
    fits = values.ndim == len(shape) and all(
        wanted in (None, size) and size > 0
        for wanted, size in zip(shape, values.shape, strict=True)
    )
    if not fits or values.dtype.kind not in "biuf":
        raise ValueError(f"{name} has the wrong shape or type")
    if not np.all((values >= low) & (values <= high)):
        raise ValueError(f"{name} is out of range")
    return values
