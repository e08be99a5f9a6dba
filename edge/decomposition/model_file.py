"""The model file: an .npz without pickles. docs/formats.md lists its arrays."""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.grid_model import AnyModel, GridModel, GridUnit
from edge.decomposition.model import Model, Unit
from edge.errors import InputError
from edge.formats.files import reading, writing
from kernels.beam.layout import MAX_UNITS, PHASES
from kernels.beam.setup import MAX_TEMPLATE
from kernels.ckc.signal import delays_for

FORMAT_VERSION = 1
MAX_BYTES = 1 << 30

Arrays = Mapping[str, NDArray[Any]]
Fields = dict[str, tuple[type, float, float]]  # each one's type and range

_SIZE, _FLAG = (float, 1e-20, 1e20), (bool, 0, 1)
_MODEL: Fields = {"rate_hz": (float, 1, 1e7), "drive_hz": (float, 1e-3, 1e5), "physical": _FLAG}
_NEEDLE: Fields = {**_MODEL, "noise_uv": _SIZE, "slope_noise_uv": _SIZE, "effort_power": _SIZE}
_GRID: Fields = {**_MODEL, "ridge": _SIZE, "mains_hz": (float, 50, 60), "rms_uv": _SIZE}
_GRID["rate_hz"] = (float, 999, 4096)
_UNIT: Fields = {
    "unit_id": (int, -(2**31), 2**31),
    "peak_delay_s": (float, -0.05, 0.05),
    "t0_s": (float, 0.02, 1),
    "beta": (float, 0.5, 50),
    "rate_hz": (float, 0, 1000),
    "regularity": (float, 0, 1),
    "trusted": _FLAG,
    "background": _FLAG,
}
_NEEDLE_UNIT: Fields = {**_UNIT, "look_alike": _FLAG}
_GRID_UNIT: Fields = {**_UNIT, "spike_height": (float, 0.01, 10), "noise_height": (float, 0, 10)}
_GRID_UNIT |= {"sil": (float, -1, 1), "pnr_db": (float, -100, 200), "energy": _SIZE}


def save_model(model: AnyModel, path: str | Path) -> None:
    """Write the model whole, or not at all."""
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if isinstance(model, GridModel):
        own, of_units = _GRID, [*_GRID_UNIT, "vector_uv"]
        arrays |= {"kind": "grid", "matrix": model.matrix, "usable": model.usable}
    else:
        own, of_units = _NEEDLE, [*_NEEDLE_UNIT]
        templates = [unit.template_uv for unit in model.all_units]
        lengths = [len(template) for template in templates]
        arrays |= {"kind": "intramuscular", "template_length": lengths}
        arrays["template_uv"] = [np.pad(t, (0, max(lengths) - len(t))) for t in templates]
    arrays |= {f"model_{name}": getattr(model, name) for name in own}
    arrays |= {
        n: [getattr(unit, n) for unit in model.all_units] for n in (*of_units, "waveform_uv")
    }
    with writing(Path(path)) as file:
        np.savez(file, **arrays)


def load_model(path: str | Path) -> AnyModel:
    """Read a model of any release so far, checking every value in it."""
    with reading(Path(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError("it is too large")
            file.seek(0)
            with np.load(file, allow_pickle=False) as stored:
                _check_version(path, int(_numbers(stored, "format_version", (), 1, 2**31)))
                return _grid(stored) if str(stored.get("kind")) == "grid" else _needle(stored)
        except (
            *(ValueError, TypeError, EOFError, OSError, RuntimeError, MemoryError),
            *(zipfile.BadZipFile, zlib.error),
        ) as error:
            raise InputError(
                f"{path} is damaged or is not a model ({error}); "
                "make a new one with `myoedge calibrate`"
            ) from None


def _check_version(path: str | Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade myoedge, or calibrate again"
        )


def _needle(stored: Arrays) -> Model:
    own, units = _own(stored, _NEEDLE), _units(stored, _NEEDLE_UNIT)
    if len(units) > MAX_UNITS:
        raise ValueError(f"it has {len(units)} units, and the filter takes {MAX_UNITS}")
    lengths = _numbers(stored, "template_length", (len(units),), PHASES, MAX_TEMPLATE).astype(int)
    limit = 1e6 * own["noise_uv"]
    padded = _numbers(stored, "template_uv", (len(units), int(lengths.max())), -limit, limit)
    templates = [row[:n].astype(np.float32) for row, n in zip(padded, lengths, strict=True)]
    if any(np.abs(template).max() < 1e-3 * own["noise_uv"] for template in templates):
        raise ValueError("a template is empty")
    return Model(
        tuple(Unit(template_uv=t, **u) for t, u in zip(templates, units, strict=True)), **own
    )


def _grid(stored: Arrays) -> GridModel:
    usable, units = (
        _numbers(stored, "usable", (None,), 0, 1).astype(bool),
        _units(stored, _GRID_UNIT),
    )
    size = len(usable) * delays_for(len(usable))
    vectors = _numbers(stored, "vector_uv", (len(units), size), -1e15, 1e15).astype(np.float32)
    return GridModel(
        tuple(GridUnit(vector_uv=v, **u) for v, u in zip(vectors, units, strict=True)),
        matrix=_numbers(stored, "matrix", (size, size), -1e30, 1e30).astype(np.float32),
        usable=usable,
        **_own(stored, _GRID),
    )


def _own(stored: Arrays, fields: Fields) -> dict[str, Any]:
    return {
        n: kind(_numbers(stored, f"model_{n}", (), lo, hi)) for n, (kind, lo, hi) in fields.items()
    }


def _units(stored: Arrays, fields: Fields) -> list[dict[str, Any]]:
    waveforms = _numbers(stored, "waveform_uv", (None, None), -1e30, 1e30).astype(np.float32)
    units: list[dict[str, Any]] = [{"waveform_uv": waveform} for waveform in waveforms]
    for name, (kind, low, high) in fields.items():
        for unit, value in zip(
            units, _numbers(stored, name, (len(units),), low, high), strict=True
        ):
            unit[name] = kind(value)
    if len({u["unit_id"] for u in units}) < len(units) or all(u["background"] for u in units):
        raise ValueError("its units are misnumbered")
    if waveforms.shape[1] < 4 * PHASES or not np.ptp(waveforms, axis=1).all():
        raise ValueError("a waveform is empty")
    return units


def _numbers(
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
