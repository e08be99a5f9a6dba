"""What was tuned on the page. It lies over the user's file, which is never written."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text

FORMAT_VERSION = 1
TUNABLE = (
    "control.mode",
    "control.functions",
    "control.grasp",
    "control.gain",
    "control.gains",
    "control.rest_threshold",
    "hand.current_limit_ma",
    "learn",
)

Changes = Mapping[str, Any]  # by keys of TUNABLE; an empty table stands for the key's default


def written_value(table: Mapping[str, Any], name: str) -> Any:
    """None if the file leaves the key out."""
    section, _, key = name.rpartition(".")
    return (table.get(section, {}) if section else table).get(key)


def overlaid(table: Mapping[str, Any], tuning: Changes) -> dict[str, Any]:
    result = {name: dict(v) if isinstance(v, dict) else v for name, v in table.items()}
    for name, value in tuning.items():
        section, _, key = name.rpartition(".")
        place = result.setdefault(section, {}) if section else result
        place[key] = value
        if value == {} and key in ("functions", "gains"):
            del place[key]
    return result


def read_tuning(path: Path, table: Mapping[str, Any]) -> dict[str, Any]:
    """A key that has since been edited in the user's file follows that file again."""
    if not os.path.exists(path):
        return {}
    try:
        stored = json.loads(read_text(path))
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer release; upgrade myoedge")
        if not stored["keys"].keys() <= set(TUNABLE):
            raise KeyError
        entries = stored["keys"].items()
        return {name: e["value"] for name, e in entries if e["file"] == written_value(table, name)}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is damaged; restore it on the page, or delete it") from None


def write_tuning(path: Path, table: Mapping[str, Any], tuning: Changes) -> None:
    keys = {name: {"value": v, "file": written_value(table, name)} for name, v in tuning.items()}
    with writing(path) as file:
        file.write(json.dumps({"format_version": FORMAT_VERSION, "keys": keys}, indent=1).encode())
