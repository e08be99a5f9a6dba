"""A table of numbers under its headings, as any layout leaves it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.lab.formats.channels import Channel
from edge.lab.formats.clock import apply_clocks
from edge.lab.formats.names import says_time, seconds_per
from edge.lab.formats.table.cells import read_numbers, sniff
from edge.lab.formats.table.header import describe, header_rows
from edge.lab.formats.table.rewriting import with_seconds

_GLANCE = 100  # rows
_MIXED = re.compile(r"(.*[\s:=>])?-?\d[\d.]*\s?[^\W\d]{0,2}")  # "emg: 512", or "0.3 mV"


@dataclass(frozen=True)
class Text:
    path: Path
    lines: list[str]
    decimal: str | None  # the user's, like the next
    rate_hz: float | None = None

    def head(self, n_lines: int) -> list[str]:
        """Without the quotes and the padding that a spreadsheet adds."""
        return [line.replace('"', "").strip("\t,; ") for line in self.lines[:n_lines]]

    def only(self, first: int, stop: int | None = None) -> "Text":
        return replace(self, lines=self.lines[first:stop])


class Table:
    """Read in the general way. A vendor's layout then corrects the `headings`."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._dialect = sniff(text.path, text.lines, text.decimal)
        self.header = header_rows(text.lines, self._dialect)
        self.headings = describe(text.lines, self.header, self._dialect)
        numeric = (h for k, h in enumerate(self.headings) if k in self._dialect.columns)
        timed = any(seconds_per(h.unit) or says_time(h.name) for h in numeric)
        if not timed and (mended := with_seconds(text.lines, self._dialect)):
            lines, self._dialect, column = mended
            self._text = replace(text, lines=lines)
            self.headings = describe(lines, self.header, self._dialect)
            self.headings[column].unit = "s"
        self.width = self._dialect.columns[-1] + 1  # up to the last column of numbers

    def channels(self, *, even: bool = False) -> list[Channel]:
        """With `even`, the layout never leaves a row out, so uneven times are no gaps."""
        path, dialect = self._text.path, self._dialect
        timed = any(seconds_per(heading.unit) for heading in self.headings)
        numbers = read_numbers(path, self._text.lines, dialect, timed=timed).T
        by_column = dict(zip(dialect.columns, numbers, strict=True))
        channels = [
            Channel(h.name, by_column[k], h.rate_hz, h.unit, role=h.role, why=h.why)
            if k in by_column
            else self._words(k, h.name)
            for k, h in enumerate(self.headings)
            if h.name
        ]
        clocked = apply_clocks(path, channels, even=even, given_hz=self._text.rate_hz)
        return [_trimmed(channel) for channel in clocked]

    def _words(self, column: int, name: str) -> Channel:
        """A column that is not read. Values among its words must not vanish unmentioned."""
        rows = map(self._dialect.split, self._text.lines[self._dialect.first :][:_GLANCE])
        cells = {row[column] for row in rows if column < len(row)}
        mixed = sorted(cell for cell in cells if _MIXED.fullmatch(cell) and cell.count(":") < 2)
        if len(mixed) < _GLANCE / 4:
            return Channel(name, np.zeros(0), role="other", why="it holds no numbers")
        why = f"its cells mix words and numbers, such as {mixed[0]!r}"
        return Channel(name, np.zeros(0)).taken_for("other", why, missed=True)


def _trimmed(channel: Channel) -> Channel:
    """A slower channel ends early."""
    present = np.flatnonzero(~np.isnan(channel.values))
    return replace(channel, values=channel.values[: present.max(initial=-1) + 1])
