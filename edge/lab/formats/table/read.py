"""Reading a table: by a vendor's layout if one is recognised, and else in the general way."""

from dataclasses import replace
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
from edge.lab.formats.table.rewriting import transposed, without_arrows
from edge.lab.formats.table.table import Table, Text

_LAYOUTS = (labchart, biopac, vicon, opensignals, openbci, delsys, noraxon)


def read_signal_table(path: Path, decimal: str | None, rate_hz: float | None) -> list[Channel]:
    text = Text(path, without_arrows(read_lines(path)), decimal, rate_hz)
    if lines := transposed(text.lines):
        doubt = "the table has far more columns than rows, so its rows are taken for channels"
        return [channel.doubted(doubt) for channel in Table(replace(text, lines=lines)).channels()]
    for layout in _LAYOUTS:
        if channels := layout.read(text):
            return channels
    return Table(text).channels()
