"""Reading a table of prompts."""

import re
from pathlib import Path

from edge.base.errors import InputError
from edge.base.prompts import COLUMNS, Prompt, check_prompts
from edge.base.tables import cells_of, find_header, read_lines

MAX_LEVEL = 2.0  # more is probably a percentage


def read_prompts(path: str | Path) -> list[Prompt]:
    """Read by column name, with any separator that a spreadsheet would use. Names ignore case."""
    lines = read_lines(Path(path))
    if not (header := find_header(lines, COLUMNS[:3])):
        raise InputError(f"{path} has no columns onset, duration and trial_type; add that heading")
    first, separator, names = header
    width, prompts = max(k for k, name in enumerate(names) if name) + 1, []
    for number, line in enumerate(lines[first + 1 :], first + 2):
        cells, place = cells_of(line, separator), f"{path}, line {number}"
        if not any(cells) or re.match("#[ #]", line) or line == lines[first]:
            continue
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"{place} does not fill the {width} columns; mend the row")
        row = dict(zip(names, cells, strict=False))
        if row["trial_type"].lower() != "n/a":
            prompts.append(_parse(place, row))
    check_prompts(prompts, str(path))
    return sorted(prompts, key=lambda prompt: prompt.onset_s)


def _parse(place: str, row: dict[str, str]) -> Prompt:
    def number(column: str, low: float, high: float, default: str = "") -> float:
        cell = row.get(column, "")
        try:
            text = default if cell.lower() in ("", "n/a") else cell
            if low <= (value := float(text.replace(",", ".").replace("\u2212", "-"))) <= high:
                return value
        except ValueError:
            pass
        raise InputError(
            f"{place} has the {column} {cell!r}; give a number from {low:g} to {high:g}"
        )

    name = " ".join(row["trial_type"].lower().split())
    if not name or name == "time" or not name.isprintable():
        raise InputError(f"{place} has the trial_type {name!r}; give rest, or a function's name")
    levels = (number(column, 0, MAX_LEVEL, "1") for column in COLUMNS[3:])
    return Prompt(number("onset", -1e6, 1e6), number("duration", 0.01, 1e6), name, *levels)
