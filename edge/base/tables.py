"""Finding the rows, the heading and the cells of a table, however a spreadsheet has saved it."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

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
