"""The tables of target tests, which people also open and save in a spreadsheet."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text
from edge.base.tables import cells_of, find_header

TESTS, ATTEMPTS = "practice.tsv", "attempts.tsv"  # the endings of a wearer's two
WORDS = ("date", "mode", "functions", "session", "condition", "kind", "outcome")
FIGURES = (
    *("attempts", "completion_rate", "completion_s", "path_efficiency", "overshoots"),
    *("throughput", "planned"),
)
_NEEDED = ("date", "completion_s", "overshoots")  # in both


def read_rows(path: Path) -> list[dict[str, str]]:
    lines, (first, separator, names) = _table(path)
    return [dict(zip(names, cells_of(row, separator), strict=False)) for row in lines[first + 1 :]]


def read_results(path: Path) -> list[dict[str, Any]]:
    """A row for each test. A figure that is no number reads as None."""
    return [
        {name: row.get(name, "") for name in WORDS} | {n: figure(row.get(n, "")) for n in FIGURES}
        for row in read_rows(path)
        if figure(row.get("attempts", ""))
    ]


def add_row(path: Path, row: Mapping[str, object]) -> None:
    """With all else in the file kept. Columns that it lacks are added after its own."""
    lines, (first, separator, names) = _table(path, tuple(row))
    if lacking := [name for name in row if name not in names]:
        lines[first], names = separator.join([lines[first], *lacking]), names + lacking
    cells = ["n/a" if row.get(name) is None else str(row[name]) for name in names]
    line = separator.join(
        '"{}"'.format(cell.replace('"', '""')) if separator in cell else cell for cell in cells
    )
    with writing(path) as file:
        file.write("\n".join([*lines, line, ""]).encode())


def figure(cell: str) -> float | None:
    found = re.fullmatch(r"(\d{0,9}[.,]?\d{1,20})\s*(%?)", cell)
    return float(found[1].replace(",", ".")) / (100 if found[2] else 1) if found else None


def _table(
    path: Path, columns: tuple[str, ...] = _NEEDED
) -> tuple[list[str], tuple[int, str, list[str]]]:
    text = read_text(path).rstrip("\n") if path.exists() else ""
    lines = text.split("\n") if text.strip() else ["\t".join(columns)]
    if not (header := find_header(lines, _NEEDED)):
        raise InputError(f"{path} has lost its heading; put that back, or move the file away")
    return lines, header
