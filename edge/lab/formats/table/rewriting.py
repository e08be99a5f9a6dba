"""Text that is rewritten before it is read: times of day, a monitor's arrows, channels in rows."""

import re
from dataclasses import replace
from itertools import zip_longest

from edge.lab.formats.table.cells import Dialect, is_data

FEWEST_IN_A_ROW = 200  # samples; with fewer cells, a wide table may be a short excerpt of a grid
_DATE = r"\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{1,4},?[T _]"
_CLOCK = (
    r"(?<![\d:.])(?:(\d{1,2}):)?(\d\d):(\d\d)(?:[.:%s](\d{1,9}))?"
    r"(?: ?([AP])M)?(?:Z|[+-]\d\d:?\d\d)?"
)
_ARROW = re.compile(r'^"?(\d\d:\d\d:\d\d\S*) ?-> ?([^"]*)"?')
_LOOKED_AT = 50  # lines


def without_arrows(lines: list[str]) -> list[str]:
    """A serial monitor puts "TIME -> " before each line."""
    stamped = [_ARROW.sub(r"\2", line) for line in lines[:_LOOKED_AT] if _ARROW.match(line)]
    if not stamped:
        return lines
    separator = next((s for s in "\t;," if s in stamped[len(stamped) // 2]), " ")
    return [_ARROW.sub(rf"\1{separator}\2", line) for line in lines]


def transposed(lines: list[str]) -> list[str] | None:
    """The table with its rows as columns, if it has far more columns, and names above none."""
    longest = max(lines[:_LOOKED_AT], key=len)
    for separator in "\t;,| ":
        split = Dialect(separator, 0, ()).split
        if len(split(longest)) <= max(sum(map(bool, lines)), FEWEST_IN_A_ROW):
            continue
        rows = [cells for cells in map(split, lines) if sum(map(bool, cells)) > FEWEST_IN_A_ROW / 2]
        if rows and is_data(rows[0]):
            return ["\t".join(cells) for cells in zip_longest(*rows, fillvalue="")]
    return None


def with_seconds(lines: list[str], dialect: Dialect) -> tuple[list[str], Dialect, int] | None:
    """If a column has times as text: the lines with seconds instead, their dialect, and that column.

    The date is ignored, so a time that falls back by half a day has passed midnight.
    """
    date = "" if dialect.separator == " " else f"(?:{_DATE})?"
    clock = re.compile(date + _CLOCK % ("," * (dialect.separator != ",")), re.I)
    cells = dialect.split(lines[dialect.first])
    column = next((k for k, cell in enumerate(cells) if clock.fullmatch(cell)), None)
    if column is None:
        return None
    last_ns = wrapped_ns = 0

    def seconds(found: re.Match[str]) -> str:
        nonlocal last_ns, wrapped_ns
        hours = int(found[1] or 0)
        if found[5]:
            hours = hours % 12 + 12 * (found[5].upper() == "P")
        time_ns = (3600 * hours + 60 * int(found[2]) + int(found[3])) * 10**9
        time_ns += int((found[4] or "").ljust(9, "0"))
        wrap_ns = (86400 if found[1] else 3600) * 10**9
        if time_ns < last_ns - wrap_ns / 2:
            wrapped_ns += wrap_ns
        last_ns = time_ns
        return f"{time_ns + wrapped_ns}e-9"  # which needs no decimal mark

    rows = [clock.sub(seconds, line, count=1) for line in lines[dialect.first :]]
    columns = tuple(sorted({*dialect.columns, column}))
    return lines[: dialect.first] + rows, replace(dialect, columns=columns), column
