"""A table of numbers under its headings, as any layout leaves it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.lab.formats.channels import Channel
from edge.lab.formats.clock import apply_clocks
from edge.lab.formats.names import seconds_per
from edge.lab.formats.table.cells import read_numbers, sniff
from edge.lab.formats.table.header import describe, header_rows


@dataclass(frozen=True)
class Text:
    path: Path
    lines: list[str]
    decimal: str | None  # the user's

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
            else Channel(h.name, np.zeros(0), role="other", why="it holds no numbers")
            for k, h in enumerate(self.headings)
            if h.name
        ]
        return [_trimmed(channel) for channel in apply_clocks(path, channels, even=even)]


def _trimmed(channel: Channel) -> Channel:
    """A slower channel ends early."""
    present = np.flatnonzero(~np.isnan(channel.values))
    return replace(channel, values=channel.values[: present.max(initial=-1) + 1])
