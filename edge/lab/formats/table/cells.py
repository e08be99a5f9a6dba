"""Where a table's numbers start, how they are written, and their values."""

import csv
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.recording import check_size

HEAD_LINES = 3000
RUN = 6  # numeric rows in a row that make data; a header has a few at most
_CHUNK = 50000
_NUMBER = re.compile(r"[+\-\u2212]?(\d[\d.,'\u2019\u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "#num!"}
_FULL_WIDTH = {0xFEE0 + code: code for code in b"+-.0123456789"}
_GROUPING = str.maketrans(
    {"\u2212": "-", "'": None, "\u2019": None, "\u00a0": None, "\u202f": None}
)


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of white space
    first: int  # the first line of numbers
    columns: tuple[int, ...]  # those that hold numbers
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        line = line.partition("#*")[0]  # a LabChart comment
        line = line if line.isascii() else line.translate(_FULL_WIDTH)
        if self.separator == " ":
            line = " ".join(line.split())
        try:
            return [
                c.strip()
                for c in next(
                    csv.reader([line], delimiter=self.separator, skipinitialspace=True), []
                )
            ]
        except csv.Error:
            return [line]

    def number(self, cell: str) -> float:
        grouping = "," if self.decimal == "." else "."
        return float(cell.translate(_GROUPING).replace(grouping, "").replace(",", "."))


def is_data(cells: list[str]) -> bool:
    """Numbers first, perhaps with labels beside them, or a clock time and then numbers."""
    kinds = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell.lower() not in _MISSING]
    return bool(kinds) and (
        2 * sum(kinds) > len(kinds)
        or (2 * sum(kinds) == len(kinds) and (kinds[0] or ":" in cells[0]))
    )


def sniff(path: Path, lines: list[str], decimal: str | None) -> Dialect:
    for separator in "\t;,| ":
        dialect = _find_numbers(lines, separator)
        if dialect is None or (separator == decimal and '"' not in lines[dialect.first]):
            continue
        rows = [dialect.split(line) for line in lines[dialect.first : dialect.first + HEAD_LINES]]
        if separator == "," and decimal is None and _one_column(path, lines, dialect, rows):
            continue
        return replace(dialect, decimal=decimal or _decimal_mark([c for row in rows for c in row]))
    raise InputError(f"{path} holds no table of numbers; check the file, or export it as CSV")


def _find_numbers(lines: list[str], separator: str) -> Dialect | None:
    probe, run = Dialect(separator, 0, ()), []
    for index, line in enumerate(islice(lines, HEAD_LINES)):
        cells = probe.split(line)
        if is_data(cells):
            run.append(index)
        elif any(cell.lower() not in _MISSING for cell in cells):
            run = []
        if len(run) == RUN:
            break
    else:
        return None
    rows = [probe.split(line) for line in lines[run[0] : run[0] + 200]]
    if separator != " " and 2 * sum(len(row) > 1 for row in rows) < sum(map(bool, rows)):
        return None
    counts = Counter(
        k
        for row in rows
        if is_data(row)
        for k, cell in enumerate(row)
        if _NUMBER.fullmatch(cell) or cell.lower() == "nan"
    )
    columns = tuple(sorted(k for k, n in counts.items() if n >= RUN))
    while (
        columns
        and len([c for c in probe.split(lines[run[0]]) if c]) < len(columns) / 2 + 0.5
        and len(run) > 1
    ):
        run.pop(0)  # a title that happens to be a number
    first = run[0]
    while first and _is_damaged_data(probe.split(lines[first - 1]), len(rows[-2:][0]), first > 1):
        first -= 1
    while first > 1 and _lacks_only_its_time(*map(probe.split, lines[first - 2 : first])):
        first -= 1
    return Dialect(separator, first, columns) if columns else None


def _lacks_only_its_time(above: list[str], cells: list[str]) -> bool:
    numbered = len(cells) > 2 and cells[1:] in (
        [str(k + n) for k in range(len(cells) - 1)] for n in (0, 1)
    )
    aligned = len(cells) > 1 and len(above) == len(cells) and all(above[1:2])
    return aligned and cells[0].lower() in _MISSING and is_data(cells) and not numbered


def _is_damaged_data(cells: list[str], width: int, under_a_header: bool) -> bool:
    """A first row with a gap or a typo in it, which must not pass for the names of the columns."""
    if cells and all(cell.lower() in ("nan", "na", "n/a") for cell in cells):
        return True
    has_value = any(_NUMBER.fullmatch(cell) and not cell.isdigit() for cell in cells)
    is_fact = bool(cells and re.search(r"=|(?<!\d):", cells[0]))  # and no time of day
    return under_a_header and len(cells) == width and has_value and not is_fact


def _one_column(path: Path, lines: list[str], dialect: Dialect, rows: list[list[str]]) -> bool:
    """Whether 0,123 is one number. Only the header can tell, or else the user."""
    pairs = [row for row in rows if any(row)]
    if not all(
        len(row) <= 2 and re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", ",".join(row))
        for row in pairs
    ):
        return False
    if any('"' in line for line in lines[dialect.first : dialect.first + RUN]):
        return False
    header = next((line for line in reversed(lines[: dialect.first]) if line.strip()), None)
    if header is None:
        raise InputError(
            f"{path}: {lines[dialect.first].strip()} could be one number or two; "
            "add --decimal comma for one, or --decimal point for two"
        )
    return len(dialect.split(header)) < 2


def _decimal_mark(cells: list[str]) -> str:
    """The mark that is not, in every cell that has it, a separator of thousands."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    having = {mark: [cell for cell in numbers if mark in cell] for mark in ".,"}
    if not (having["."] and having[","]):
        return "," if having[","] else "."
    grouped = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
    return "." if all(grouped.fullmatch(cell) for cell in having[","]) else ","


def read_numbers(
    path: Path, lines: list[str], dialect: Dialect, *, timed: bool
) -> NDArray[np.float64]:
    """(rows, numeric columns), with NaN for what is missing."""
    check_size(path, len(lines) - dialect.first, len(dialect.columns))
    header = {line for line in lines[: dialect.first] if line.strip()}
    last = next(k for k in reversed(range(len(lines))) if is_data(dialect.split(lines[k])))
    parts = []
    for start in range(dialect.first, last + 1, _CHUNK):
        chunk = lines[start : min(start + _CHUNK, last + 1)]
        try:
            parts.append(_read_plain(chunk, dialect))
        except ValueError:
            rows = (
                _read_row(f"{path}, line {start + k + 1}", line, dialect, timed)
                for k, line in enumerate(chunk)
                if line not in header
            )
            parts.append(np.array([row for row in rows if row]).reshape(-1, len(dialect.columns)))
    return np.vstack(parts)


def _read_plain(chunk: list[str], dialect: Dialect) -> NDArray[np.float64]:
    if dialect.decimal == ",":
        if dialect.separator == "," or any("." in line for line in chunk):
            raise ValueError("not plain")
        chunk = [line.replace(",", ".") for line in chunk]
    separator = None if dialect.separator == " " else dialect.separator
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = np.loadtxt(
            chunk, delimiter=separator, usecols=dialect.columns, comments=None, ndmin=2
        )
    return values.reshape(-1, len(dialect.columns))


def _read_row(place: str, line: str, dialect: Dialect, timed: bool) -> list[float]:
    cells, row = dialect.split(line), []
    if not any(cells) or (line.startswith("#") and not cells[0].endswith(("!", "N/A"))):
        return []
    if timed and not any(_NUMBER.fullmatch(cell) for cell in cells):  # the clock shows what is lost
        return []
    for k in dialect.columns:
        cell = cells[k] if k < len(cells) else ""
        try:
            row.append(np.nan if cell.lower() in _MISSING else dialect.number(cell))
        except ValueError:
            raise InputError(
                f"{place}: {cell[:40]!r} is not a number; correct it, or leave the cell empty"
            ) from None
    return row
