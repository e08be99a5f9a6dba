"""Finding the rows, the heading and the cells of a table, however a spreadsheet has saved it."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from edge.base.errors import InputError
from edge.base.files import read_text

MOST_NOTE_LINES = 50  # a quote that stays open for longer is a slip
_OPENS = re.compile(r'(?:^|[,;\t| ])"((?:[^"]|"")*)$')
_CLOSES = re.compile(r'((?:[^"]|"")*)"\s*(?:[,;\t|]|$)')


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


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line, for a message
    cells: dict[str, str]  # by the names of their columns
    last: bool  # whether the file ends in this line, with no line break
    may_be_cut: bool  # if so, and it also lacks cells


def read_rows(path: Path, needed: Sequence[str], optional: Sequence[str] = ()) -> list[Row] | None:
    """Those under a heading with the `needed` names, if there is one.

    Where some columns are `optional`, a row may end after the last of the needed ones.
    """
    lines = read_lines(path)
    if not (header := find_header(lines, needed)):
        return None
    first, separator, names = header
    width = max(k for k, name in enumerate(names) if name) + 1
    fewest = max(map(names.index, needed)) + 1 if optional else width
    table = {
        number: cells
        for number, line in enumerate(lines[first + 1 :], first + 2)
        if any(cells := cells_of(line, separator))
        if not re.match("#[ #]", line) and line != lines[first]
    }
    if _has_row_names(list(table.values()), width):
        table = {number: cells[1:] for number, cells in table.items()}
    rows: list[Row] = []
    for number, cells in table.items():
        place, last = f"{path}, line {number}", number == len(lines)
        is_units = not rows and not re.search(r"\d", "".join(cells))
        if (len(cells) < fewest and not is_units) or any(cells[width:]):
            raise InputError(
                f"{place} does not fill the {width} columns; "
                "correct the row, or copy the file again if it is truncated"
            )
        named = dict(zip(names, [*cells, *[""] * width], strict=False))
        rows.append(Row(place, named, last, last and len(cells) < width))
    return rows


def _has_row_names(rows: list[list[str]], width: int) -> bool:
    """R numbers its rows in a first column, and gives that column no heading."""
    numbers = {cells[0] for cells in rows if len(cells) == width + 1 and cells[-1]}
    return len(numbers) == len(rows) and all(map(str.isdecimal, numbers))


def find_header(lines: list[str], needed: Sequence[str]) -> tuple[int, str, list[str]] | None:
    """The first line that names those columns: its index, its separator, and all its names."""
    for first, line in enumerate(lines[:100]):
        for separator in "\t;,| ":
            names = [name.lower().replace(" ", "_") for name in cells_of(line, separator)]
            if set(needed) <= set(names):
                return first, separator, names
    return None


def cells_of(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]
