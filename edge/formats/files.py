"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import errno
import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from edge.errors import InputError

MAX_TEXT_BYTES = 1 << 30
MOST_NOTE_LINES = 50  # a quote that stays open for longer is a slip
_OPENS = re.compile(r'(?:^|[,;\t| ])"((?:[^"]|"")*)$')
_CLOSES = re.compile(r'((?:[^"]|"")*)"\s*(?:[,;\t|]|$)')
_before_replacing: ContextVar[list[Callable[[], None]] | None] = ContextVar("before", default=None)
_partials: set[Path] = set()  # being written now


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """Open a file that the user named, and word whatever the system has against it."""
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file") from None
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise InputError(
            f"cannot read {path} ({error.strerror or error}); check the path and its permissions"
        ) from None


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252. Lines end in LF."""
    with reading(path) as file:
        if (size := os.fstat(file.fileno()).st_size) > MAX_TEXT_BYTES:
            raise InputError(f"{path} is over {MAX_TEXT_BYTES >> 30} GiB of text; split it")
        data = file.read(size or MAX_TEXT_BYTES)  # a pipe has no size
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not text; check that it is the right file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: Path) -> list[str]:
    """A table's rows. A quoted cell's line breaks are joined, and empty lines keep the count."""
    lines = read_text(path).split("\n")
    unpaired = [k for k, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(unpaired):
        opens, closes = _OPENS.search(lines[first]), _CLOSES.match(lines[last])
        if not (opens and closes and lines[first].count('"') % 2):
            continue
        ditto_marks = not opens[1] and closes[1].endswith(tuple(",;\t"))
        if last - first <= MOST_NOTE_LINES and not ditto_marks:
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:200]  # UTF-16 without a mark: Latin letters leave every other byte zero
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high.count(0) > 0.8 * len(high):
            return name
    return "utf-8"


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
def writing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once everything is on the disk."""
    check_writable(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file; name a file to write")
    target = path.resolve()  # through a link, not over it
    partial = target.with_name(f".myoedge-{secrets.token_hex(4)}.part")
    try:
        with _removed_if_killed(partial):
            with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            while actions := _before_replacing.get():
                actions.pop()()
            shutil.move(partial, path.resolve())  # a link may have moved aside meanwhile
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}); free some space, or write elsewhere"
        ) from None
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def before_replacing(action: Callable[..., None], *arguments: object) -> Iterator[None]:
    """Do this once the first file is ready to take its place, so that a failed write changes nothing."""
    token = _before_replacing.set([lambda: action(*arguments)])
    try:
        yield
    finally:
        _before_replacing.reset(token)


@contextmanager
def _removed_if_killed(partial: Path) -> Iterator[None]:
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
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        _partials.discard(partial)


def _die_tidily(number: int, _: object) -> None:
    for partial in list(_partials):
        partial.unlink(missing_ok=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
