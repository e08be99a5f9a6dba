"""Earlier models. Whenever one is replaced, it moves into a folder beside its file."""

import time
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from edge.base.atomic import Journal, before_replacing, together, writing
from edge.base.errors import InputError
from edge.base.files import read_bytes
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model, model_bytes
from edge.lab.formats.keeping import make_room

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


def earlier_sets(paths: Sequence[Path]) -> dict[int, list[Earlier]]:
    """By number, the latest first: the earlier models of which every site has its own."""
    sites = [{one.number: one for one in earlier_models(path)} for path in paths]
    return {n: [site[n] for site in sites] for n in sites[0] if all(n in site for site in sites)}


@contextmanager
def replacing(contents: Mapping[Path, bytes], journal: Journal | None = None) -> Iterator[None]:
    """Replace these models, together with whatever else is written inside the block."""
    if journal:
        journal.recover()
    _archive([path for path in contents if _is_model(path)])
    with before_replacing(_move_others_aside, contents), together(journal):
        for path, data in contents.items():
            with writing(path) as file:
                file.write(data)
        yield
    for path in contents:
        _prune(path)


def replace_model(model: AnyModel, path: Path) -> None:
    with replacing({path: model_bytes(model)}):
        pass


def restore_model(path: Path, number: int) -> None:
    """The present model is kept too, so this can be undone."""
    kept = {earlier.number: earlier.path for earlier in earlier_models(path)}
    if number not in kept:
        raise InputError(f"{path} has no earlier model {number}; leave out --restore to list them")
    load_model(kept[number])
    with replacing({path: read_bytes(kept[number])}):
        pass


def copy_file(source: Path, target: Path) -> None:
    data = read_bytes(source)
    with writing(target, like=source) as file:
        file.write(data)


def _folder(path: Path) -> Path:
    return path.with_name(path.name + ".history")


def _is_model(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {"format_version.npy", "kind.npy"} <= set(archive.namelist())
    return False


def _move_others_aside(paths: Iterable[Path]) -> None:
    """The history is pruned, so it is no place for someone else's file."""
    for path in paths:
        if not _is_model(path):
            make_room(path, lambda _: False)


def _archive(paths: Sequence[Path]) -> None:
    """All under one number, so that the sites of one fitting are restored together."""
    if not paths:
        return
    present = [read_bytes(path) for path in paths]
    for sites in earlier_sets(paths).values():
        with suppress(InputError):
            if [read_bytes(one.path) for one in sites] == present:
                return
    number = 1 + max((one.number for path in paths for one in earlier_models(path)), default=0)
    with together():
        for path in paths:
            try:
                _folder(path).mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot keep the earlier {path} in {_folder(path)} ({error.strerror}); "
                    "correct that folder's owner, or write elsewhere"
                ) from None
            copy_file(path, _folder(path) / f"{number:04d}_{fitted_at(path)}.npz")


def _prune(path: Path) -> None:
    for oldest in earlier_models(path)[KEPT:]:
        with suppress(OSError):  # the new model is in place, and the next one tries again
            oldest.path.unlink()
