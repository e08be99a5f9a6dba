"""Earlier models. Whenever one is replaced, it moves into a folder beside its file."""

import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge.electrodes.common.model import AnyModel
from edge.electrodes.model_file import load_model, save_model
from edge.errors import InputError
from edge.formats.files import reading, writing
from edge.formats.keeping import make_room

KEPT = 10


@dataclass(frozen=True)
class Earlier:
    number: int  # never used again
    fitted: str  # local time
    path: Path


def earlier_models(path: Path) -> list[Earlier]:
    """The latest first. Numbers give the order, since a board with no battery boots in the past."""
    found = []
    for file in _folder(path).glob("[0-9]*_*.npz"):
        number, _, fitted = file.stem.partition("_")
        if number.isdecimal():
            found.append(Earlier(int(number), fitted, file))
    return sorted(found, key=lambda earlier: -earlier.number)


def fitted_at(path: Path) -> str:
    return time.strftime("%Y-%m-%d_%H-%M-%S", time.localtime(path.stat().st_mtime))


def replace_model(model: AnyModel, path: Path) -> None:
    _keep(path)
    save_model(model, path)
    _prune(path)


def restore_model(path: Path, number: int) -> None:
    """The present model is kept too, so this can be undone."""
    kept = {earlier.number: earlier.path for earlier in earlier_models(path)}
    if number not in kept:
        raise InputError(f"{path} has no earlier model {number}; leave out --restore to list them")
    load_model(kept[number])
    _keep(path)
    copy_file(kept[number], path)
    _prune(path)


def copy_file(source: Path, target: Path) -> None:
    with reading(source) as old, writing(target) as new:
        new.write(old.read())


def _folder(path: Path) -> Path:
    return path.with_name(path.name + ".history")


def _is_model(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {"format_version.npy", "kind.npy"} <= set(archive.namelist())
    return False


def _keep(path: Path) -> None:
    if not _is_model(path):  # the history is pruned, so it is no place for someone else's file
        make_room(path, lambda _: False)
    if not path.is_file():
        return
    earlier = earlier_models(path)
    try:
        present = path.read_bytes()
        if any(one.path.read_bytes() == present for one in earlier):
            return
        _folder(path).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot keep the earlier {path} in {_folder(path)} ({error.strerror}); "
            "correct that folder's owner, or write elsewhere"
        ) from None
    number = earlier[0].number + 1 if earlier else 1
    copy_file(path, _folder(path) / f"{number:04d}_{fitted_at(path)}.npz")


def _prune(path: Path) -> None:
    for oldest in earlier_models(path)[KEPT:]:
        oldest.path.unlink(missing_ok=True)
