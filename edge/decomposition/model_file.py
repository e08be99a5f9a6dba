"""The model file: an .npz without pickles. docs/formats.md lists its arrays."""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.model import Model, Unit
from edge.errors import InputError
from edge.formats.files import reading, writing
from kernels.beam.layout import MAX_UNITS, PHASES
from kernels.beam.setup import MAX_TEMPLATE

FORMAT_VERSION = 1
MAX_BYTES = 1 << 30

Arrays = Mapping[str, NDArray[Any]]

# One value for each unit: its type and its range.
_COLUMNS: dict[str, tuple[type, float, float]] = {
    "unit_id": (int, -(2**31), 2**31),
    "peak_delay_s": (float, -0.02, 0.02),
    "t0_s": (float, 0.02, 1),
    "beta": (float, 0.5, 50),
    "rate_hz": (float, 0, 1000),
    "regularity": (float, 0, 1),
    "look_alike": (bool, 0, 1),
    "trusted": (bool, 0, 1),
    "background": (bool, 0, 1),
}


def save_model(model: Model, path: str | Path) -> None:
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, **_pack(model)}
    with writing(Path(path)) as file:
        np.savez(file, **arrays)


def load_model(path: str | Path) -> Model:
    with reading(Path(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError("it is too large")
            file.seek(0)
            with np.load(file, allow_pickle=False) as stored:
                _check_version(path, int(_numbers(stored, "format_version", (), 1, np.inf)))
                return _unpack(stored)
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


def _pack(model: Model) -> dict[str, Any]:
    units = model.all_units
    lengths = [len(unit.template_uv) for unit in units]
    return {
        "kind": "intramuscular",
        "recording_rate_hz": model.rate_hz,
        "noise_uv": model.noise_uv,
        "slope_noise_uv": model.slope_noise_uv,
        "drive_hz": model.drive_hz,
        "physical": model.physical,
        "template_length": lengths,
        "template_uv": [
            np.pad(u.template_uv, (0, max(lengths) - len(u.template_uv))) for u in units
        ],
        "waveform_uv": [unit.waveform_uv for unit in units],
        **{name: [getattr(unit, name) for unit in units] for name in _COLUMNS},
    }


def _unpack(stored: Arrays) -> Model:
    lengths = _numbers(stored, "template_length", (None,), PHASES, MAX_TEMPLATE).astype(int)
    n = len(lengths)
    if not 1 <= n <= MAX_UNITS:
        raise ValueError(f"it has {n} units, not 1 to {MAX_UNITS}")
    noise_uv = float(_numbers(stored, "noise_uv", (), 1e-20, 1e20))
    limit = 1e6 * noise_uv
    templates = _numbers(stored, "template_uv", (n, int(lengths.max())), -limit, limit)
    waveforms = _numbers(stored, "waveform_uv", (n, None), -1e30, 1e30)
    columns = {name: _numbers(stored, name, (n,), *_COLUMNS[name][1:]) for name in _COLUMNS}
    units = tuple(
        Unit(
            template_uv=templates[k, : lengths[k]].astype(np.float32),
            waveform_uv=waveforms[k].astype(np.float32),
            **{name: _COLUMNS[name][0](values[k]) for name, values in columns.items()},
        )
        for k in range(n)
    )
    if any(np.abs(unit.template_uv).max() < 1e-3 * noise_uv for unit in units):
        raise ValueError("a template is empty")
    if waveforms.shape[1] < 4 * PHASES:
        raise ValueError("its waveforms are too short")
    if len({unit.unit_id for unit in units}) < n or all(unit.background for unit in units):
        raise ValueError("its units are misnumbered")
    return Model(
        units,
        rate_hz=float(_numbers(stored, "recording_rate_hz", (), 1, 1e7)),
        noise_uv=noise_uv,
        slope_noise_uv=float(_numbers(stored, "slope_noise_uv", (), 1e-20, 1e20)),
        drive_hz=float(_numbers(stored, "drive_hz", (), 1e-3, 1e5)),
        physical=bool(_numbers(stored, "physical", (), 0, 1)),
    )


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
