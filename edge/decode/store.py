"""All that is stored of one site's model: the fitted file, its latest revision, and earlier fittings."""

import hashlib
import logging
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from edge.base.atomic import Journal, before_replacing, copy_file, move_aside, together, writing
from edge.base.errors import InputError
from edge.base.files import read_bytes, reading
from edge.decode.model import AnyModel
from edge.decode.model_file import load_model, model_bytes

log = logging.getLogger(__name__)

KEPT = 10


@dataclass(frozen=True)
class Version:
    number: int  # in the history, and never used again; 0 for a file outside it
    fitted: str  # local time
    path: Path

    @classmethod
    def of(cls, path: Path) -> "Version":
        written = time.localtime(path.stat().st_mtime)
        return cls(0, time.strftime("%Y-%m-%d_%H-%M-%S", written), path)

    def read(self) -> AnyModel | None:
        """None if it is damaged, so that one bad file hides no other from a list."""
        with suppress(InputError):
            return load_model(self.path)
        return None


class ModelStore:
    """The model at `path`. It stays with the fitting that it first read, whatever replaces the file."""

    def __init__(self, path: Path) -> None:
        self.path, self._history = path, path.with_name(path.name + ".history")
        self.revision_path = path.with_name(f"{path.stem}.learned{path.suffix}")
        self._stamp = self._stamp_now()

    @cached_property
    def _fitting(self) -> tuple[str, AnyModel]:
        return hashlib.sha256(read_bytes(self.path)).hexdigest(), load_model(self.path)

    @property
    def fitted(self) -> AnyModel:
        return self._fitting[1]

    @property
    def touched(self) -> bool:
        """Whether somebody else has written or removed the revision, since it was last used here."""
        return self._stamp != self._stamp_now()

    def latest(self) -> AnyModel:
        """The stored revision, unless it stems from another fitting, and else the fitted model."""
        (digest, fitted), self._stamp = self._fitting, self._stamp_now()
        if self._stamp is None:
            return fitted
        try:
            model = load_model(self.revision_path)
            with reading(self.revision_path) as file, np.load(file, allow_pickle=False) as stored:
                return model if str(stored.get("fitted_sha256")) == digest else fitted
        except InputError as error:
            log.warning("%s, so the fitted model is used", str(error).rpartition("; ")[0])
            return fitted

    def save_revision(self, model: AnyModel) -> None:
        data = model_bytes(model, fitted_sha256=self._fitting[0])
        with writing(self.revision_path) as file:
            file.write(data)
        self._stamp = self._stamp_now()

    def forget(self) -> None:
        """Back to the fitting. Only the unit numbers that were given out stay taken."""
        next_id = self.latest().next_id
        if self.revision_path.exists():
            self.save_revision(replace(self.fitted, next_id=next_id))

    def earlier(self) -> list[Version]:
        """The latest first. Numbers give the order, since a board with no battery boots in the past."""
        found = []
        for file in self._history.glob("[0-9]*_*.npz"):
            number, _, fitted = file.stem.partition("_")
            if number.isdecimal():
                found.append(Version(int(number), fitted, file))
        return sorted(found, key=lambda version: -version.number)

    def replace(self, model: AnyModel) -> None:
        with replacing({self.path: model_bytes(model)}):
            pass

    def restore(self, number: int) -> None:
        """The present model is kept too, so this can be undone."""
        kept = {version.number: version.path for version in self.earlier()}
        if number not in kept:
            raise InputError(
                f"{self.path} has no earlier model {number}; leave out --restore to list them"
            )
        load_model(kept[number])
        with replacing({self.path: read_bytes(kept[number])}):
            pass

    def keep_previous(self) -> Path | None:
        """A copy under a plain name, which `calibrate -c` has always left."""
        if not self.path.exists():
            return None
        copy_file(self.path, previous := self.path.with_suffix(".previous" + self.path.suffix))
        return previous

    def _archive(self, number: int) -> None:
        try:
            self._history.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot keep the earlier {self.path} in {self._history} ({error.strerror}); "
                "correct that folder's owner, or write elsewhere"
            ) from None
        copy_file(self.path, self._history / f"{number:04d}_{Version.of(self.path).fitted}.npz")

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            status = self.revision_path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns


def earlier_sets(paths: Sequence[Path]) -> dict[int, list[Version]]:
    """By number, the latest first: the earlier models of which every site has its own."""
    sites = [{one.number: one for one in ModelStore(path).earlier()} for path in paths]
    return {n: [site[n] for site in sites] for n in sites[0] if all(n in site for site in sites)}


@contextmanager
def replacing(contents: Mapping[Path, bytes], journal: Journal | None = None) -> Iterator[None]:
    """Replace these models, together with whatever else is written inside the block.

    The old ones go to the history. That is pruned, so a file that is no model moves aside instead.
    """
    if journal:
        journal.recover()
    _archive_all([path for path in contents if is_model(path)])
    others = [path for path in contents if not is_model(path)]
    with before_replacing(move_aside, *others), together(journal):
        for path, data in contents.items():
            with writing(path) as file:
                file.write(data)
        yield
    for oldest in (version for path in contents for version in ModelStore(path).earlier()[KEPT:]):
        with suppress(OSError):  # the new model is in place, and the next one tries again
            oldest.path.unlink()


def is_model(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {"format_version.npy", "kind.npy"} <= set(archive.namelist())
    return False


def _archive_all(paths: Sequence[Path]) -> None:
    """All under one number, so that the sites of one fitting are restored together."""
    if not paths:
        return
    present, stores = [read_bytes(path) for path in paths], [ModelStore(path) for path in paths]
    for sites in earlier_sets(paths).values():
        with suppress(InputError):
            if [read_bytes(one.path) for one in sites] == present:
                return
    number = 1 + max((one.number for store in stores for one in store.earlier()), default=0)
    with together():
        for store in stores:
            store._archive(number)
