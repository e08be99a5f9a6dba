"""A .mat file of any version as plain values: dicts, lists, strings, numbers and squeezed arrays."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.extras import require_lab
from edge.base.files import reading
from edge.base.recording import check_size

_HEADER_BYTES = 128
_COMPRESSED = 15


def load(path: Path) -> dict[str, Any]:
    from scipy.io import matlab

    version = matlab.matfile_version(str(path))[0]
    if version > 1:
        return _load_hdf5(path)
    n_values = sum(math.prod(shape) for _, shape, _ in matlab.whosmat(str(path)))
    check_size(path, max(n_values, _unpacked_bytes(path) // 8 if version else 0), 1)
    stored = matlab.loadmat(str(path), simplify_cells=True)
    return {name: value for name, value in stored.items() if not name.startswith("__")}


def _unpacked_bytes(path: Path) -> int:
    """From each variable's tag, since a struct's shape says nothing of what it holds."""
    total = 0
    with reading(path) as file:
        order = "<" if file.read(_HEADER_BYTES)[-2:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = struct.unpack(
                    order + "II", zlib.decompressobj().decompress(file.read(4096), 8)
                )[1]
            total += size
            file.seek(end)
    return total


def _load_hdf5(path: Path) -> dict[str, Any]:
    require_lab("h5py", "reading MATLAB 7.3")
    import h5py

    with h5py.File(path, "r") as file:
        sizes: list[int] = []
        file.visititems(lambda _, node: sizes.append(getattr(node, "size", 0) or 0))
        check_size(path, sum(sizes), 1)
        return {name: _plain(node) for name, node in file.items() if not name.startswith("#")}


def _plain(node: Any) -> Any:
    """Text is UTF-16, a cell holds references, and every array is stored transposed."""
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if hasattr(node, "items"):
        return {name: _plain(field) for name, field in node.items()}
    if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
        return np.zeros(0)
    values = np.asarray(node[()]).T
    if kind == "char":
        letters = np.moveaxis(np.atleast_2d(values), 1, -1).astype("<u2", order="C")
        rows = [
            row.tobytes().decode("utf-16-le", "replace")
            for row in letters.reshape(-1, letters.shape[-1])
        ]
        return rows[0] if len(rows) == 1 else np.array(rows)
    if values.dtype == object:
        cells = [_plain(node.file[at]) if at else np.zeros(0) for at in values.ravel("F")]
        return cells[0] if len(cells) == 1 else cells
    return values.item() if values.size == 1 else values.squeeze()


def texts(value: Any) -> list[str]:
    """A string, a matrix of characters or a cell of strings. Anything else gives empty ones."""
    cells = value if isinstance(value, list) else np.ravel(value)
    return [cell.strip() if isinstance(cell, str) else "" for cell in cells]
