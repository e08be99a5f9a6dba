"""EMGLAB annotation files."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import writing
from edge.base.errors import InputError
from edge.base.files import read_text
from edge.base.seal import SEAL_HERE, sealed
from edge.base.spikes import Spikes, parse_event


def read_eaf(path: Path) -> Spikes:
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.S)  # it is decoded already
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is truncated or is not XML ({error}); save it again") from None
    header, body = root.find("{*}emglab_spike_header"), root.find("{*}emglab_spike_events")
    columns = [] if header is None else [column.tag.rpartition("}")[2] for column in header]
    if body is None or not {"time", "unit"} <= set(columns):
        raise InputError(f"{path} lists no times and units; give an EMGLAB annotation file")
    rows = [line.split() for line in "".join(body.itertext()).split("\n") if line.strip()]
    events = []
    for number, row in enumerate(rows, 1):
        cells = dict(zip(columns, row, strict=False))
        events.append(parse_event(f"{path}, event {number}", cells.get("time"), cells.get("unit")))
    return Spikes.of([time_s for time_s, _ in events], [unit for _, unit in events])


def write_eaf(
    path: Path,
    spikes: Spikes,
    templates_uv: Mapping[int, NDArray[np.float32]] | None = None,
    template_rate_hz: float = 0.0,
    channels: Mapping[int, int] | None = None,
) -> None:
    """Templates are centred on the discharge time. EMGLAB's parser needs exactly this layout.

    `channels` gives, from 0, the one that each unit is listed under.
    """

    def chan(unit: int) -> int:
        return (channels or {}).get(unit, 0) + 1

    lines = [
        '<?xml version="1.0" encoding="ASCII"?>',
        '<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">',
        "<emglab_version>0.01</emglab_version>",
        "<emglab_spike_header>",
        *(f"<{column}></{column}>" for column in ("time", "unit", "chan")),
        "</emglab_spike_header>",
        "<emglab_spike_events>",
        *(
            f"{t:.6f} {unit} {chan(unit)}"
            for t, unit in zip(spikes.onset_s, spikes.unit_id, strict=True)
        ),
        "</emglab_spike_events>",
    ]
    lines += [
        "<emglab_freeform>",
        f'<written_by class="char" size="1 {len(SEAL_HERE)}">{SEAL_HERE}</written_by>',
    ]
    if templates_uv:
        lines.append(f'<template class="struct" size="1 {len(templates_uv)}">')
        for number, (unit, data) in enumerate(templates_uv.items(), 1):
            fields = {
                "chan": [chan(unit)],
                "unit": [unit],
                "data": list(data),
                "index": [len(data) // 2],
            }
            fields |= {"rate": [template_rate_hz], "gain": [1000]}
            lines.append(f"<I{number}>")
            for name, values in fields.items():
                numbers = " ".join(f"{value:.7g}" for value in values)
                lines.append(f'<{name} class="double" size="{len(values)} 1">{numbers}</{name}>')
            lines += ['<units class="char" size="1 2">mV</units>', f"</I{number}>"]
        lines.append("</template>")
    lines += ["</emglab_freeform>", "</emglab_annotation_file>", ""]
    with writing(path) as file:
        file.write(sealed("\n".join(lines).encode("ascii")))
