"""Whose session this is. The page sets it, and every command that reads the configuration follows."""

import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text
from edge.config.schema import key, read_table

FORMAT_VERSION = 1


def _code(value: Any) -> str:
    """As a label of BIDS. In lower case, since some disks take P01 and p01 for one folder."""
    if not (isinstance(value, str) and re.fullmatch("[A-Za-z0-9]{0,16}", value.strip())):
        raise ValueError("a code of up to 16 letters and digits, and no person's name")
    return value.strip().lower()


@dataclass(frozen=True)
class Label:
    participant: str = key(_code, "")
    session: str = key(_code, "")
    condition: str = key(_code, "")


def read_label(path: Path) -> Label:
    """A damaged one is an error, since any guess could give a wearer another's model."""
    if not os.path.lexists(path):
        return Label()
    try:
        stored = json.loads(read_text(path))
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer release; upgrade myoedge")
        return read_table(Label, {name: stored[name] for name in asdict(Label())}, str(path))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged; delete it, and pick the participant again") from None


def write_label(path: Path, label: Label) -> None:
    with writing(path) as file:
        file.write(json.dumps({"format_version": FORMAT_VERSION, **asdict(label)}).encode())
