"""LabChart: lines of Key= values above each block."""

import re
from itertools import pairwise

from edge.lab.formats.channels import Channel, named_apart
from edge.lab.formats.pauses import join_blocks
from edge.lab.formats.table.cells import RUN
from edge.lab.formats.table.header import facts_in, unit_in
from edge.lab.formats.table.table import Table, Text

_KEY = re.compile(r"\W?[A-Za-z]+=")


def read(text: Text) -> list[Channel] | None:
    if not any(line.startswith("ChannelTitle=") for line in text.head(30)):
        return None
    starts = [
        k for k, line in enumerate(text.lines) if line[:10].lstrip('"').startswith("Interval=")
    ]
    parts = [text.only(a, b) for a, b in pairwise([0, *starts[1:], len(text.lines)])]
    # Start and Stop in quick succession leave a block too short to be a table.
    blocks = [part for part in parts if _n_rows(part) >= RUN] or parts
    doubts = [
        f"the file's block {k} has under {RUN} rows, and is left out"
        for k, part in enumerate(parts, 1)
        if part not in blocks
    ]
    joined = join_blocks(text.path, [named_apart(_block(block)) for block in blocks])
    return [channel.doubted(*doubts) for channel in joined]


def _n_rows(block: Text) -> int:
    return sum(bool(line) and not _KEY.match(line) for line in block.lines[:100])


def _block(text: Text) -> list[Channel]:
    table = Table(text)
    facts = facts_in(table.header)
    titles = [title for title in facts.get("channeltitle", []) if title]
    n_before = max(min(table.width - len(titles), 2), 0)  # a time, and perhaps a date
    for heading in table.headings:
        heading.name = heading.unit = ""
    for heading in table.headings[:n_before]:
        heading.name, heading.unit = "time", "s"
    for k, (heading, title) in enumerate(zip(table.headings[n_before:], titles, strict=False)):
        named, ranged = (
            [*facts.get(key, []), *[""] * len(titles)][k] for key in ("unitname", "range")
        )
        heading.name, heading.unit = title, named.strip("*") or unit_in(ranged)
    return table.channels()
