"""The model file: an .npz without pickles. docs/formats.md lists its arrays."""

import io
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import reading
from edge.decode.choices import FOLDERS
from edge.decode.kinds import kind_named, kind_of
from edge.decode.model import AnyModel
from edge.decode.stored import numbers, read_functions

FORMAT_VERSION = 3
MAX_BYTES = 1 << 30


def save_model(model: AnyModel, path: str | Path) -> None:
    """Write the model whole, or not at all."""
    data = model_bytes(model)
    with writing(Path(path)) as file:
        file.write(data)


def model_bytes(model: AnyModel, **more: Any) -> bytes:
    """Its file, with `more` arrays, which `load_model` ignores."""
    file, arrays = io.BytesIO(), kind_of(model).to_arrays(model)
    arrays |= model.functions.to_arrays() if model.functions else {}
    arrays |= {"counts_of": model.counts_of} if model.counts_of else {}
    np.savez(file, format_version=FORMAT_VERSION, kind=model.kind, **arrays, **more)
    return file.getvalue()


def load_model(path: str | Path) -> AnyModel:
    """Read a model of any release so far, checking every value in it."""
    with reading(Path(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise ValueError("it is too large")
            file.seek(0)
            with np.load(file, allow_pickle=False) as stored:
                _check_version(path, int(numbers(stored, "format_version", (), 1, 2**31)))
                name = str(stored.get("kind"))
                kind = kind_named(name if name in FOLDERS else "intramuscular")
                model: AnyModel = kind.from_arrays(stored)
                counts_of = str(stored.get("counts_of", ""))
                return replace(model, functions=read_functions(stored), counts_of=counts_of)
        except (
            *(ValueError, TypeError, EOFError, OSError, RuntimeError, MemoryError),
            *(zipfile.BadZipFile, zlib.error),
        ) as error:
            raise InputError(
                f"{path} is damaged or is not a model ({error}); "
                "restore one with `myoedge models`, or make a new one with `myoedge calibrate`"
            ) from None


def _check_version(path: str | Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "release reads; upgrade myoedge, or calibrate again"
        )
