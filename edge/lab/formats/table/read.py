"""Reading a table: by a vendor's layout if one is recognised, and else in the general way."""

from pathlib import Path

from edge.base.tables import read_lines
from edge.lab.formats.channels import Channel
from edge.lab.formats.table.layouts import (
    biopac,
    delsys,
    labchart,
    noraxon,
    openbci,
    opensignals,
    vicon,
)
from edge.lab.formats.table.table import Table, Text

_LAYOUTS = (labchart, biopac, vicon, opensignals, openbci, delsys, noraxon)


def read_signal_table(path: Path, decimal: str | None) -> list[Channel]:
    text = Text(path, read_lines(path), decimal)
    for layout in _LAYOUTS:
        if channels := layout.read(text):
            return channels
    return Table(text).channels()
