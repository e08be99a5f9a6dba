"""The state of the effort chain or the controller as plain data, so that a replay can go on from it.

It copies every attribute, so a new one needs no change here. It is no stable format: only code
with the same DIGEST can restore it.
"""

import dataclasses
import hashlib
import sys
from collections import Counter, deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.decode.model import AnyModel

_PACKAGES = ("control", "effort")  # of `edge`, whose objects hold this state
_SOURCES = sorted(p for name in _PACKAGES for p in (Path(__file__).parents[1] / name).glob("*.py"))
DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

_SEQUENCES = {kind.__name__: kind for kind in (list, tuple, set, frozenset, deque)}
_MAPPINGS = {kind.__name__: kind for kind in (dict, Counter)}


@dataclasses.dataclass(frozen=True, eq=False)
class Snapshot:
    tree: Any  # fit for JSON
    arrays: Mapping[str, NDArray[Any]]  # which the tree names


def take_snapshot(root: object) -> Snapshot:
    """Models and functions are left out: they belong to the object that it is restored into."""
    arrays: dict[str, NDArray[Any]] = {}
    numbers: dict[int, int] = {}

    def walk(value: Any) -> Any:
        kind = type(value).__name__
        if value is None or isinstance(value, bool | int | float | str | np.generic):
            return value.item() if isinstance(value, np.generic) else value
        if isinstance(value, AnyModel) or callable(value):
            return ["kept"]
        if isinstance(value, np.ndarray):
            arrays[name := str(len(arrays))] = value.copy()
            return ["array", name]
        if kind in _SEQUENCES:
            return [kind, [walk(item) for item in value]]
        if kind in _MAPPINGS:
            return [kind, [[key, walk(item)] for key, item in value.items()]]
        if id(value) in numbers:
            return ["same", numbers[id(value)]]
        numbers[id(value)] = len(numbers)
        fields = {name: walk(item) for name, item in vars(value).items()}
        return ["object", type(value).__module__, kind, fields]

    return Snapshot(walk(root), arrays)


def restore_snapshot(root: object, snapshot: Snapshot) -> None:
    """Into an object that was built from the same models. Arrays of one size stay in place."""
    objects: list[object] = []

    def walk(node: Any, present: Any) -> Any:
        if not isinstance(node, list):
            return node
        kind, *parts = node
        if kind == "kept":
            return present
        if kind == "same":
            return objects[parts[0]]
        if kind == "array":
            stored = snapshot.arrays[parts[0]]
            if not isinstance(present, np.ndarray):
                return stored
            if present.shape != stored.shape:
                present = np.zeros(stored.shape, present.dtype)
            present[...] = stored
            return present
        if kind in _MAPPINGS:
            return _MAPPINGS[kind]({key: walk(item, None) for key, item in parts[0]})
        if kind in _SEQUENCES:
            olds = dict(enumerate(present or ()))
            items = [walk(item, olds.get(k)) for k, item in enumerate(parts[0])]
            return deque(items, present.maxlen) if kind == "deque" else _SEQUENCES[kind](items)
        module, name, fields = parts
        if type(present).__name__ != name or dataclasses.is_dataclass(present):  # it may be shared
            present = _blank(module, name)
        objects.append(present)
        for field, item in fields.items():
            vars(present)[field] = walk(item, vars(present).get(field))
        return present

    walk(snapshot.tree, root)


def _blank(module: str, name: str) -> object:
    if not module.startswith(tuple(f"edge.{package}." for package in _PACKAGES)):
        raise ValueError(f"{module} holds no state")
    return object.__new__(getattr(sys.modules[module], name))
