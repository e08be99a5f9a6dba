"""BIOPAC's AcqKnowledge: the period, each channel's name and unit, CH1, CH2, and their lengths."""

import re
from dataclasses import replace

from edge.lab.formats.channels import Channel
from edge.lab.formats.names import rate_of
from edge.lab.formats.table.table import Table, Text

_PERIOD = re.compile(r"\W*(\d[\d.,]*(?:e[+-]?\d+)?)\s*(\w+)/sample", re.I)
_CELLS = re.compile(r"[\t,; ]+")


def read(text: Text) -> list[Channel] | None:
    head = text.head(3000)
    at = next((k for k, line in enumerate(head[:5]) if _PERIOD.match(line)), None)
    if at is None or not (count := re.fullmatch(r"(\d+) channels?", head[at + 1])):
        return None
    period, n = _PERIOD.findall(head[at])[0], int(count[1])
    rate_hz = rate_of(float(period[0].replace(",", ".")), period[1])
    about, first = head[at + 2 : at + 2 + 2 * n], at + 2 + 2 * n
    lines = list(text.lines)
    lines[:first] = [""] * first
    lengths = _CELLS.split(head[first + 1].replace("samples", "").strip())
    if len(lengths) == n and all(map(str.isdigit, lengths)):
        n_rows = sum(map(bool, lines[first + 2 :]))
        if len(_CELLS.split(head[first])) > n or max(map(int, lengths)) >= n_rows:
            lines[first + 1] = ""
    table = Table(replace(text, lines=lines))
    headings = table.headings[max(table.width - n, 0) : table.width]
    for heading, name, unit in zip(headings, about[::2], about[1::2], strict=False):
        heading.name, heading.unit = name or heading.name, unit
        heading.rate_hz = rate_hz
    return table.channels(even=True)
