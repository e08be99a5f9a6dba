"""Finding the heading and the cells of a table, however a spreadsheet has saved it."""

import csv
from collections.abc import Sequence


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
