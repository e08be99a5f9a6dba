"""A checksum inside a file, by which myoedge knows that nobody has edited its own output."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

_BLANK = b"myoedge 00000000"
_SEAL = re.compile(rb"myoedge [0-9a-f]{8}")
SEAL_HERE = _BLANK.decode()


def sealed(data: bytes, *beside: bytes) -> bytes:
    """Fill SEAL_HERE with a checksum of `data`, and of the files that go with it."""
    checksum = zlib.crc32(data)
    for other in beside:
        checksum = zlib.crc32(other, checksum)
    return data.replace(_BLANK, b"myoedge %08x" % checksum)


def is_sealed(path: Path, *beside: Path) -> bool:
    with suppress(OSError):
        if _SEAL.search(data := path.read_bytes()):
            return sealed(_SEAL.sub(_BLANK, data), *(p.read_bytes() for p in beside)) == data
    return False
