"""How myoedge knows its own earlier output: by a mark, with a checksum where people edit."""

import re
from contextlib import suppress
from pathlib import Path

from edge.base.seal import is_sealed

GZIP_NAME = "myoedge.json"
_EFFORTS = re.compile(rb"time\t[^\n]+\n0\.00(\t0\.0000)+\n(0\.01\t|$)")


def _head(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4096)
    return b""


def is_own_spikes(path: Path) -> bool:
    if path.suffix.lower() == ".eaf":
        return is_sealed(path)
    if path.suffix.lower() == ".json":
        return _head(path)[10:].startswith(GZIP_NAME.encode() + b"\0")
    return is_sealed(path.with_suffix(".json"), path)


def is_own_efforts(path: Path) -> bool:
    return bool(_EFFORTS.match(_head(path)))


def is_own_report(path: Path) -> bool:
    return b"<title>myoedge report</title>" in _head(path)


def annotations_of(header: Path) -> list[Path]:
    return [header.with_suffix(end) for end in (".eaf", ".all.eaf")]


def is_own_simulation(header: Path) -> bool:
    untouched = all(is_sealed(path) for path in annotations_of(header) if path.exists())
    return untouched and is_sealed(header, header.with_suffix(".dat"))
