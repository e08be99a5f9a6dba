"""The OpenBCI GUI: a counter, the EXG channels in µV, and then everything else."""

import re

from edge.lab.formats.channels import Channel
from edge.lab.formats.table.table import Table, Text


def read(text: Text) -> list[Channel] | None:
    if not any(line.startswith("%OpenBCI") for line in text.head(5)):
        return None
    table = Table(text)
    named = any(heading.name.startswith("EXG") for heading in table.headings)
    count = re.search(r"Number of channels\D*(\d+)", " ".join(text.head(10)))
    for k, heading in enumerate(table.headings):
        if not named:  # before version 5, the columns had no names
            is_exg = 0 < k <= (int(count[1]) if count else 8)
            heading.name = f"EXG Channel {k - 1}" if is_exg else f"column {k + 1}"
        heading.unit = ""
        if heading.name.startswith("EXG"):
            heading.unit, heading.role, heading.why = "uV", "EMG", "an input of the amplifier"
        elif k:  # its timestamps tell when a packet arrived
            heading.role, heading.why = "other", "no input of the amplifier"
    return table.channels()
