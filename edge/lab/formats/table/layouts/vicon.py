"""Vicon Nexus: sections, each of a title, a rate, devices, names, units and rows."""

import re
from itertools import pairwise

from edge.lab.formats.channels import Channel
from edge.lab.formats.names import says_other
from edge.lab.formats.table.table import Table, Text

_NAMES = re.compile(r"Frame\W+Sub ?Frame")


def read(text: Text) -> list[Channel] | None:
    if not any(_NAMES.match(line) for line in text.head(100)):
        return None
    lines = text.head(len(text.lines))
    titles = [k for k, (line, below) in enumerate(pairwise(lines)) if _is_title(line, below)]
    first = next((k for k in titles if lines[k].startswith(("Devices", "Analog"))), None)
    if first is None:
        return None
    table = Table(text.only(first, next((k for k in titles if k > first), None)))
    at = next((k for k, row in enumerate(table.header) if _NAMES.match(" ".join(row))), None)
    if at is None:
        return None
    rate, (devices, names, units) = table.header[1], (*table.header[at - 1 :], [])[:3]
    device = ""
    for k, heading in enumerate(table.headings):
        own, name, heading.unit = (
            row[k] if k < len(row) else "" for row in (devices, names, units)
        )
        device, heading.rate_hz = own or device, float(rate[0].replace(",", "."))
        heading.name = f"{device} {name}" if name and names.count(name) > 1 else name
        if k < 2:
            heading.role, heading.why = "other", "it counts the camera's frames"
        elif word := says_other(device):
            heading.role, heading.why = "other", f'its device is called "{word}"'
    return table.channels()


def _is_title(line: str, below: str) -> bool:
    return line[:1].isalpha() and bool(re.fullmatch(r"\d[\d.]*", below))
