"""What the lines above a table's numbers say: names, units and rates."""

import re
from dataclasses import dataclass

from edge.base.recording import microvolts_per
from edge.lab.formats.names import rate_of, says_time, seconds_per
from edge.lab.formats.table.cells import Dialect

AMOUNT = r"(\d[\d.,]*(?:e[+-]?\d+)?)"
_HERTZ = rf"[^\da-z]*(?:(?:in|of|is|hz)[^\da-z]+)*{AMOUNT}\s*(khz)?"
_SAMPLING_RATE = re.compile(
    rf"(?:\b(?:fs|sf)\b|sampl\w*[ _]?(?:rate|freq[a-z]*)|abtast[a-z]*|(?:emg|analog|data) rate){_HERTZ}",
    re.I,
)
# Only at the start of a cell: "Heart rate" and "Notch frequency" are something else.
_BARE_RATE = re.compile(rf"(?:^|[,;\t])\W*(?:rate|freq[a-z]*){_HERTZ}", re.I)


@dataclass
class Heading:
    name: str = ""
    unit: str = ""  # a voltage, a time, or anything else in brackets
    rate_hz: float | None = None
    role: str = ""  # if the layout settles it
    why: str = ""


def unit_in(text: str) -> str:
    """From "EMG (mV)", "t[s]", "emg_uV", "Zeit in ms" or "10.000 mV"."""
    bracketed = [found.strip() for found in re.findall(r"[(\[（]([^)\]）]*)[)\]）]", text)]
    for word in (*reversed(bracketed), re.split(r"[\s_/,:.-]+", text.strip())[-1]):
        if microvolts_per(word) or seconds_per(word):
            return word
    return bracketed[-1] if bracketed else ""


def amount_in(text: str) -> float | None:
    """10,000 is read as ten thousand: no one samples EMG at ten hertz."""
    if re.fullmatch(r"[1-9]\d{0,2}([.,]000)", text) or re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
        return float(re.sub("[.,]", "", text))
    try:
        return float(text.rstrip(".,").replace(",", "."))
    except ValueError:
        return None


def header_rows(lines: list[str], dialect: Dialect) -> list[list[str]]:
    """The cells of every line above the numbers that has any."""
    texts = [line.lstrip("#% ") for line in lines[: dialect.first] if any(dialect.split(line))]
    if dialect.separator != " ":
        return [dialect.split(line) for line in texts]
    if dialect.columns == (0,):
        return [[line.strip().strip('"')] for line in texts]
    # A space also parts a name from its unit.
    return [re.findall(r"\S+(?:\s+[(\[]\S*[)\]])?", line.replace('"', "")) for line in texts]


def describe(lines: list[str], rows: list[list[str]], dialect: Dialect) -> list[Heading]:
    """One for each column, whether or not it holds numbers. `rows` are the `header_rows`."""
    width = dialect.columns[-1] + 1
    aligned = [row for row in rows[-4:] if len(row) >= width]
    columns = [Heading() for _ in range(width)]
    _aligned_rows(columns, aligned)
    if aligned and width > 1:
        columns += [Heading(name) for name in aligned[-1][width:]]
    facts = facts_in(rows)
    rate_hz = _stated_rate(facts, lines[: dialect.first])
    for k, column in enumerate(columns):
        column.name = column.name or f"column {k + 1}" * (k < width)
        column.unit = column.unit or unit_in(column.name)
        if not column.unit and not says_time(column.name):
            column.unit = next((facts[key][0] for key in ("units", "unit") if facts.get(key)), "")
        column.rate_hz = column.rate_hz or rate_hz
    return columns


def facts_in(rows: list[list[str]]) -> dict[str, list[str]]:
    """Values by key, from "Key=" or "Key:" lines."""
    return {
        found[1].strip().lower(): [found[2].strip()] * bool(found[2].strip()) + row[1:]
        for row in rows
        if row and (found := re.match(r"([^=:]+)[=:](.*)", row[0]))
    }


def _aligned_rows(columns: list[Heading], rows: list[list[str]]) -> None:
    """Upward from the numbers: rows of periods, rates or units, and then the names."""
    for row in reversed(rows):
        cells = [(column, cell) for column, cell in zip(columns, row, strict=False) if cell]
        bare = [cell.strip("()[] ") for _, cell in cells]
        if all(re.fullmatch(rf"-?{AMOUNT}\s*(s|hz)", cell, re.I) for cell in bare):
            for column, cell in cells:
                if cell.lower().endswith("hz") and cell[0] != "-":
                    column.rate_hz = amount_in(cell[:-2].strip())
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
    if found := re.match(rf"{AMOUNT}\s*(\w*)", " ".join(facts.get("interval", [])), re.I):
        return rate_of(amount_in(found[1]) or 0, found[2] or "s")
    for pattern in (_SAMPLING_RATE, _BARE_RATE):
        for text in texts:
            if found := pattern.search(text):
                return (amount_in(found[1]) or 0) * (1000 if found[2] else 1) or None
    return None
