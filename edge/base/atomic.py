"""Writing a file, or several that belong together, whole or not at all.

Each is first written to a hidden `.part` file beside its target, and then renamed over it.
"""

import errno
import fcntl
import logging
import os
import secrets
import shutil
import signal
import stat
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import BinaryIO

from edge.base.errors import InputError
from edge.base.files import read_bytes

log = logging.getLogger(__name__)

_before_replacing: ContextVar[list[Callable[[], None]] | None] = ContextVar("before", default=None)
_batch: ContextVar["_Batch | None"] = ContextVar("batch", default=None)
_partials: set[Path] = set()  # being written now


def check_writable(path: Path, *inputs: Path | None) -> None:
    """Refuse an output before the work that would fill it, and never overwrite an input."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it, or write elsewhere")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} is not writable; write elsewhere")
    for source in inputs:
        if source and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is also an input; choose another name for the output")


@contextmanager
def writing(path: Path, *, private: bool = False, like: Path | None = None) -> Iterator[BinaryIO]:
    """Take the place of `path` once everything is on the disk, the files of outer blocks included.

    The file gets the mode and owner of `like`, which by default is the file that it replaces. A
    `private` file is for this user alone.
    """
    check_writable(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file; name a file to write")
    with together() as batch, _blaming(path):
        with batch.new_partial(path, private) as (partial, file):
            yield file
        batch.staged.append(_Staged(path, partial, None if private else like or path))


@contextmanager
def together(journal: "Journal | None" = None) -> Iterator["_Batch"]:
    """No file that is written inside is replaced until all are on the disk.

    That covers a full disk. With a `journal`, a failed rename and a power cut are covered too.
    """
    if outer := _batch.get():
        yield outer
        return
    with ExitStack() as exits:
        token = _batch.set(batch := _Batch(exits))
        try:
            yield batch
        finally:
            _batch.reset(token)
        if batch.staged:
            batch.commit(journal)


@contextmanager
def before_replacing(action: Callable[..., None], *arguments: object) -> Iterator[None]:
    """Do this once the files are ready to take their place, so that a failed write changes nothing."""
    if (actions := _before_replacing.get()) is None:  # else those of outer blocks come first
        actions = []
    actions.append(own := lambda: action(*arguments))
    token = _before_replacing.set(actions)
    try:
        yield
    finally:
        _before_replacing.reset(token)
        if own in actions:
            actions.remove(own)


def copy_file(source: Path, target: Path) -> None:
    data = read_bytes(source)
    with writing(target, like=source) as file:
        file.write(data)


def kept_name(path: Path, number: int) -> Path:
    suffix = ".all.eaf" if path.name.endswith(".all.eaf") else path.suffix
    return path.with_name(f"{path.name.removesuffix(suffix)}_kept{number}{suffix}")


def move_aside(*paths: Path) -> None:
    """Give each file that is in the way a free name beside it."""
    for path in filter(Path.is_file, paths):
        names = (kept_name(path, number) for number in count(1))
        path.rename(kept := next(name for name in names if not os.path.lexists(name)))
        log.warning("%s was there already, and is kept as %s", path, kept)


def clear_strays(folder: Path) -> None:
    """Remove the `.part` files of writers that were killed. A living writer holds a lock on its own."""
    with suppress(OSError):
        for partial in folder.glob(".myoedge-*.part"):
            with suppress(OSError), _descriptor(partial) as descriptor:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                partial.unlink()


def sync_folders(files: Iterable[Path]) -> None:
    """A new name outlasts a power cut only once its folder is on the disk."""
    for folder in {file.parent for file in files}:
        try:
            with _descriptor(folder) as descriptor:
                os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EACCES):  # this folder cannot be synced
                raise


@dataclass(frozen=True)
class Journal:
    """While the file at `path` exists, a change to `files` is unfinished, and is to be undone.

    For that, each file keeps a hidden twin with its old contents, or a note that it was absent.
    """

    path: Path
    files: Sequence[Path]

    def recover(self) -> None:
        """Undo a change that was cut short. It waits for a change that is still under way."""
        for folder in {file.resolve().parent for file in self.files}:
            clear_strays(folder)
        try:
            with suppress(FileNotFoundError), _descriptor(self.path) as descriptor:
                fcntl.flock(descriptor, fcntl.LOCK_SH)
                if os.fstat(descriptor).st_nlink:
                    self._undo()
        except OSError as error:
            raise InputError(
                f"an unfinished change, noted in {self.path}, cannot be undone ({error.strerror}); "
                "make that folder writable, or use sudo"
            ) from None

    @contextmanager
    def guarding(self, locked: Path, targets: Sequence[Path]) -> Iterator[None]:
        """`locked` is an empty file that this process holds a lock on, and becomes the journal."""
        self._drop_twins()
        sync_folders(targets)
        os.replace(locked, self.path)
        try:
            sync_folders([self.path])
            for target in targets:
                _keep_twin(target)
            sync_folders(targets)
            yield
            self.path.unlink()
        except BaseException:
            with suppress(OSError):  # the journal then stays, for the next reader
                self._undo()
            raise
        with suppress(OSError):
            sync_folders([self.path])
            self._drop_twins()

    def _undo(self) -> None:
        targets = [file.resolve() for file in self.files]
        for target in targets:
            old, absent = _twins(target)
            if old.exists():
                os.replace(old, target)
            elif absent.exists():
                target.unlink(missing_ok=True)
        sync_folders(target for target in targets if target.parent.exists())
        self.path.unlink()
        sync_folders([self.path])
        self._drop_twins()

    def _drop_twins(self) -> None:
        for file in self.files:
            for twin in _twins(file.resolve()):
                twin.unlink(missing_ok=True)


def _twins(target: Path) -> tuple[Path, Path]:
    return target.with_name(f".{target.name}.old"), target.with_name(f".{target.name}.absent")


def _keep_twin(target: Path) -> None:
    old, absent = _twins(target)
    if not target.exists():
        absent.touch()
        return
    try:
        os.link(target, old)
    except OSError:  # FAT has no links
        os.replace(target, old)


@dataclass
class _Staged:
    path: Path
    partial: Path
    like: Path | None


class _Batch:
    """Files that are on the disk under other names. Whatever is left of them goes with `exits`."""

    def __init__(self, exits: ExitStack) -> None:
        self.staged: list[_Staged] = []
        self._exits = exits

    @contextmanager
    def new_partial(self, path: Path, private: bool = False) -> Iterator[tuple[Path, BinaryIO]]:
        folder = path.resolve().parent  # through a link, not over it
        clear_strays(folder)
        partial = folder / f".myoedge-{secrets.token_hex(4)}.part"
        self._exits.enter_context(_removed_at_the_end(partial))
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        descriptor = os.open(partial, flags, 0o600 if private else 0o666)
        self._exits.callback(os.close, descriptor)
        with suppress(OSError):  # a file system without locks has none for `clear_strays` either
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        with open(descriptor, "wb", closefd=False) as file:
            yield partial, file
        os.fsync(descriptor)

    def commit(self, journal: Journal | None) -> None:
        with _blaming(self.staged[-1].path), ExitStack() as guard:
            while actions := _before_replacing.get():
                actions.pop(0)()
            targets = [self._make_ready(one) for one in self.staged]
            if journal:
                with self.new_partial(journal.path) as (locked, _):
                    pass
                guard.enter_context(journal.guarding(locked, targets))
            for one, target in zip(self.staged, targets, strict=True):
                os.replace(one.partial, target)
            sync_folders(targets)

    def _make_ready(self, one: _Staged) -> Path:
        target = one.path.resolve()
        if target.parent != one.partial.parent:
            # A link has moved aside, and no rename crosses disks.
            with (
                one.partial.open("rb") as old,
                self.new_partial(target, not one.like) as (new, file),
            ):
                shutil.copyfileobj(old, file)
            one.partial = new
        if one.like and one.like.exists():
            status = one.like.stat()
            with suppress(OSError):  # only root may, and root must not lock the service out
                os.chown(one.partial, status.st_uid, status.st_gid)
            with suppress(PermissionError):  # FAT has no modes
                os.chmod(one.partial, stat.S_IMODE(status.st_mode))
        return target


@contextmanager
def _descriptor(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}); free some space, or write elsewhere"
        ) from None


@contextmanager
def _removed_at_the_end(partial: Path) -> Iterator[None]:
    """A signal that nothing catches ends the process without running any `finally`."""
    ours = threading.current_thread() is threading.main_thread()
    fatal = [
        number
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
        if ours and signal.getsignal(number) is signal.SIG_DFL
    ]
    _partials.add(partial)
    for number in fatal:
        signal.signal(number, _die_tidily)
    try:
        yield
    finally:
        with suppress(OSError):
            partial.unlink()
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        _partials.discard(partial)


def _die_tidily(number: int, _: object) -> None:
    for partial in list(_partials):
        partial.unlink(missing_ok=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
