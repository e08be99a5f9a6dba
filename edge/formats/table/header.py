"""What the lines above a table's numbers say: names, units and rates."""

import re
from dataclasses import dataclass

from edge.formats.recording import microvolts_per
from edge.formats.table.cells import Dialect

_SECONDS = (
    (r"s|secs?|sek|seg|se[ck]o?u?nd\w*|segundos?|с|秒", 1.0),
    (r"ms|msecs?|msek|milli?se\w+|мс|毫秒|ミリ秒", 1e-3),
    (r"[uμ]s|usecs?|mi[ck]rose\w+", 1e-6),
)
_AMOUNT = r"(\d[\d.,]*(?:e[+-]?\d+)?)"
_RATE = re.compile(
    rf"(?:\bfs\b|\brate\b|sampl\w*[ _]?(?:rate|freq\w*)|^\W*freq\w*|abtast\w*)"
    rf"[^\d]{{0,12}}{_AMOUNT}\s*(khz)?",
    re.I,
)


@dataclass
class Column:
    name: str = ""
    unit: str = ""  # a voltage, a time, or anything else in brackets
    rate_hz: float | None = None


def seconds_per(unit: str) -> float | None:
    return next((size for names, size in _SECONDS if re.fullmatch(names, unit.casefold())), None)


def unit_in(text: str) -> str:
    """From "EMG (mV)", "t[s]", "emg_uV", "Zeit in ms" or "10.000 mV"."""
    bracketed = [found.strip() for found in re.findall(r"[(\[（]([^)\]）]*)[)\]）]", text)]
    for word in (*reversed(bracketed), re.split(r"[\s_/,:.-]+", text.strip())[-1]):
        if microvolts_per(word) or seconds_per(word):
            return word
    return bracketed[-1] if bracketed else ""


def _amount(text: str) -> float | None:
    """10,000 is read as ten thousand: no one samples EMG at ten hertz."""
    if re.fullmatch(r"[1-9]\d{0,2}([.,]000)", text) or re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
        return float(re.sub("[.,]", "", text))
    try:
        return float(text.rstrip(".,").replace(",", "."))
    except ValueError:
        return None


def describe(lines: list[str], dialect: Dialect) -> list[Column]:
    """One description for each numeric column."""
    texts = [line for line in lines[: dialect.first] if any(dialect.split(line))]
    rows, width = [dialect.split(line.lstrip("#% ")) for line in texts], dialect.columns[-1] + 1
    if dialect.separator == " ":  # a space also parts a name from its unit
        rows = [
            re.findall(r"\S+(?:\s+[(\[]\S*[)\]])?", line.lstrip("#% ").replace('"', ""))
            for line in texts
        ]
        rows = [[line.strip().strip('"')] for line in texts] if width == 1 else rows
    columns = [Column() for _ in range(width)]
    facts = _facts(rows)
    if "channeltitle" in facts:
        _labchart(columns, facts)
    else:
        _aligned_rows(columns, [row for row in rows[-4:] if len(row) >= width])
    rate_hz = _stated_rate(facts, texts)
    for k, column in enumerate(columns):
        column.name = column.name or f"column {k + 1}"
        column.unit = column.unit or unit_in(column.name)
        if not column.unit and not re.match("time|zeit|temps|tiempo", column.name, re.I):
            column.unit = next((facts[key][0] for key in ("units", "unit") if facts.get(key)), "")
        column.rate_hz = column.rate_hz or rate_hz
    return [columns[k] for k in dialect.columns]


def _facts(rows: list[list[str]]) -> dict[str, list[str]]:
    """Values by key, from "Key=" or "Key:" lines, and from Noraxon's row of keys."""
    facts: dict[str, list[str]] = {}
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        if {"frequency", "units"} <= {cell.lower() for cell in row}:
            facts |= {key.lower(): [value] for key, value in zip(row, below, strict=False)}
        elif row and (found := re.match(r"([^=:]+)[=:](.*)", row[0])):
            facts[found[1].strip().lower()] = [found[2].strip()] * bool(found[2].strip()) + row[1:]
    return facts


def _labchart(columns: list[Column], facts: dict[str, list[str]]) -> None:
    titles = [title for title in facts["channeltitle"] if title]
    if len(columns) > len(titles):
        columns[0].name, columns[0].unit = "time", "s"
    for k, (column, title) in enumerate(zip(columns[-len(titles) :], titles, strict=False)):
        named, ranged = (
            [*facts.get(key, []), *[""] * len(titles)][k] for key in ("unitname", "range")
        )
        column.name, column.unit = title, named.strip("*") or unit_in(ranged)


def _aligned_rows(columns: list[Column], rows: list[list[str]]) -> None:
    """Upward from the numbers: rows of periods, rates or units, and then the names."""
    for row in reversed(rows):
        cells = [(column, cell) for column, cell in zip(columns, row, strict=False) if cell]
        bare = [cell.strip("()[] ") for _, cell in cells]
        if all(re.fullmatch(rf"{_AMOUNT}\s*(s|hz)", cell, re.I) for cell in bare):
            for column, cell in cells:
                if cell.lower().endswith("hz"):
                    column.rate_hz = _amount(cell[:-2].strip())
        elif (
            any(map(microvolts_per, bare))
            and all(len(cell) <= 10 for cell in bare)
            and row is not rows[0]
        ):
            for (column, _), unit in zip(cells, bare, strict=True):
                column.unit = unit
        else:  # names may take several rows, of which any may give the unit
            for column, cell in cells:
                column.name = column.name if len(column.name) > 1 else cell
                column.unit = column.unit or unit_in(cell)
            if all(column.unit for column in columns):
                return


def _stated_rate(facts: dict[str, list[str]], texts: list[str]) -> float | None:
    if found := re.match(rf"{_AMOUNT}\s*(\w*)", " ".join(facts.get("interval", [])), re.I):
        period_s = (_amount(found[1]) or 0) * (seconds_per(found[2] or "s") or 0)
        return float(f"{1 / period_s:.9g}") if period_s else None
    for text in (*(f"rate {value}" for value in facts.get("frequency", [])), *texts):
        if found := _RATE.search(text):
            return (_amount(found[1]) or 0) * (1000 if found[2] else 1) or None
    return None
