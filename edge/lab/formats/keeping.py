"""No command destroys a file: its inputs are refused as outputs, and others' files move aside."""

import logging
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from edge.base.atomic import check_writable, kept_name, writing
from edge.base.errors import InputError
from edge.decode.store import is_model
from edge.lab.formats.marks import annotations_of, is_own_spikes
from edge.lab.formats.read import located
from edge.lab.formats.spike_table import has_sidecar
from edge.lab.formats.wfdb import signal_files

log = logging.getLogger(__name__)

_FLIGHT_FILE = re.compile(
    r"signal\.(hea|dat)|(spikes|commands|events|timing|efforts|forces|ticks)\.tsv|part\.json|.*\.npz"
)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    files = [file for source in inputs if source for file in _files_of(source)]
    for path in filter(None, outputs):
        check_writable(path, *files)


def _files_of(source: Path) -> list[Path]:
    if source.is_dir():  # a flight recording's part, or a folder of them
        inside = (*source.glob("*"), *source.glob("*/*"))
        return [file for file in inside if _FLIGHT_FILE.fullmatch(file.name)]
    source = located(source)
    if source.name == "info.rhd":  # Intan's header for a folder of signals
        return [source, *source.parent.glob("*.dat")]
    return [source, *_signals_of(source)]


def _signals_of(path: Path) -> list[Path]:
    with suppress(InputError):
        if path.suffix.lower() == ".hea":
            return signal_files(path)
    return []


def make_room(path: Path, is_own: Callable[[Path], bool], *companions: Path) -> None:
    """Move `path` aside, with its `companions`, unless myoedge wrote it and nobody locked it."""
    if not path.is_file() or (is_own(path) and not any(map(_is_locked, (path, *companions)))):
        return
    group = _with_records([file for file in (path, *companions) if file.is_file()])
    for number in count(1):
        names = {file: kept_name(file, number) for file in group}
        if not any(
            os.path.lexists(f"{new}{end}") for new in names.values() for end in ("", ".orig")
        ):
            break
    try:
        for old, new in names.items():
            _move(old, new, names)
    except OSError as error:
        raise InputError(f"cannot move {path} aside ({error.strerror}); write elsewhere") from None
    log.warning(
        "%s was there already, and is kept as %s", path, ", ".join(map(str, names.values()))
    )


def make_room_for_record(header: Path, is_own: Callable[[Path], bool] = lambda _: False) -> None:
    """A record's annotations go where it goes."""
    data = header.with_suffix(".dat")
    make_room(header, is_own, data, *annotations_of(header))
    if not header.exists():
        make_room(data, lambda _: False)


def make_room_for_model(path: Path) -> None:
    """A model goes to its history instead."""
    if not is_model(path):
        make_room(path, lambda _: False)


def make_room_for_spikes(path: Path) -> None:
    sidecar = [path.with_suffix(".json")] * (path.suffix.lower() == ".tsv" and has_sidecar(path))
    make_room(path, is_own_spikes, *sidecar)


def _is_locked(path: Path) -> bool:
    return path.exists() and not path.stat().st_mode & 0o200


def _with_records(files: list[Path]) -> list[Path]:
    """A header and its signal must not be parted, or it would describe another's samples."""
    group = dict.fromkeys(files)
    for header in [file for file in files if file.suffix.lower() == ".hea"]:
        own = [
            s for s in _signals_of(header) if s.is_file() and s.with_suffix(header.suffix) == header
        ]
        group |= dict.fromkeys(own)
    headers = sorted(files[0].parent.glob("*.hea"))
    return list(group | dict.fromkeys(h for h in headers if group.keys() & _signals_of(h)))


def _move(old: Path, new: Path, names: dict[Path, Path]) -> None:
    """A header names its signal files, so it gets a twin that names them anew."""
    signals = [file for file in _signals_of(old) if file in names]
    if not signals:
        old.rename(new)
        return
    text = old.read_bytes()
    for name, renamed in ((old.stem, new.stem), *((s.name, names[s].name) for s in signals)):
        text = re.sub(
            rb"(?m)^([ \t]*)%s(?=\s)" % re.escape(name.encode()), rb"\g<1>" + renamed.encode(), text
        )
    with writing(new) as file:
        file.write(text)
    old.rename(f"{new}.orig")
