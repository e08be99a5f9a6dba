"""Noraxon: a row of keys above a row of their values."""

import re
from itertools import pairwise

from edge.lab.formats.channels import Channel
from edge.lab.formats.names import says_time
from edge.lab.formats.table.cells import HEAD_LINES
from edge.lab.formats.table.header import amount_in
from edge.lab.formats.table.table import Table, Text


def read(text: Text) -> list[Channel] | None:
    rows = (set(re.split(r"\s*[\t,;| ]\s*", line.lower())) for line in text.head(HEAD_LINES))
    if not any("frequency" in keys and keys & {"type", "units"} for keys in rows):
        return None
    table = Table(text)
    for keys, values in pairwise(table.header):
        facts = dict(zip(map(str.lower, keys), values, strict=False))
        if "frequency" in facts:
            for heading in table.headings:
                heading.rate_hz = amount_in(facts["frequency"])
                if not (heading.unit or says_time(heading.name)):
                    heading.unit = facts.get("units", "")
    return table.channels()
