"""What programs export as .mat. Each function gives the channels, or None for another's file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.recording import microvolts_per
from edge.lab.formats.channels import Channel, named_apart
from edge.lab.formats.matlab.load import texts
from edge.lab.formats.names import rate_of
from edge.lab.formats.pauses import join_blocks

Stored = dict[str, Any]
RATE_NAMES = (
    "fs fsamp fsample samplingfrequency samplingfreq samplefrequency samplefreq samplingrate "
    "samplerate srate sfreq sf sr rate frequency freq"
)
_DERIVED = re.compile("Decomposition of|Source for decomposition|acquired data|performed path")


def otbiolab(path: Path, stored: Stored) -> list[Channel] | None:
    """Beside the EMG it may hold discharge trains, their sources and the force."""
    if not {"Data", "Description"} <= stored.keys():
        return None
    labels, channels = texts(stored["Description"]), []
    named = {name.lower().replace("_", ""): value for name, value in stored.items()}
    rates = (named[key] for key in RATE_NAMES.split() if np.size(named.get(key, [])) == 1)
    rate_hz = float(next(rates, 0)) or None
    for label, column in zip(labels, np.reshape(stored["Data"], (-1, len(labels))).T, strict=True):
        name, _, unit = label.removesuffix("]").rpartition("[")
        channel = Channel((name or unit).strip(), column, rate_hz, unit if name else "")
        if _DERIVED.search(label) or microvolts_per(unit) is None:
            channel = channel.taken_for("other", "OTBiolab+ does not list it as EMG")
        channels.append(channel)
    return channels


def labchart(path: Path, stored: Stored) -> list[Channel] | None:
    """One long vector, with the bounds from 1 of each channel in each block. -1 is an empty one."""
    if not {"data", "datastart", "dataend", "titles"} <= stored.keys():
        return None
    titles, units = texts(stored["titles"]), texts(stored.get("unittext", ""))
    shape = np.reshape(stored["datastart"], (len(titles), -1)).shape

    def table(name: str, default: float) -> Any:
        return np.reshape(stored[name], shape) if name in stored else np.full(shape, default)

    def channel(at: tuple[int, int]) -> Channel:
        first, last = int(table("datastart", -1)[at]), int(table("dataend", -1)[at])
        values = stored["data"][first - 1 : last] if first > 0 else np.zeros(0)
        unit = int(table("unittextmap", -1)[at])
        return Channel(
            titles[at[0]],
            values
            + float(table("scaleoffset", 0)[at]),  # 16-bit exports have an offset and a scale
            float(table("samplerate", 0)[at]) or None,
            units[unit - 1] if unit > 0 else "",
            float(table("scaleunits", 1)[at]),
        )

    blocks = [[channel((k, block)) for k in range(shape[0])] for block in range(shape[1])]
    return join_blocks(path, [named_apart(block) for block in blocks])


def spike2(path: Path, stored: Stored) -> list[Channel] | None:
    """A struct for each channel. Only integers still need its scale and offset."""
    structs = {k: v for k, v in stored.items() if isinstance(v, dict) and "title" in v}
    if not any({"interval", "values"} <= about.keys() for about in structs.values()):
        return None
    channels = []
    for key, about in structs.items():
        name, values = "".join(texts(about["title"])) or key, np.squeeze(about.get("values", []))
        if "interval" not in about or values.ndim != 1 or "codes" in about:
            channels.append(Channel(name, np.zeros(0), role="other", why="it holds events"))
            continue
        if values.dtype.kind == "i":
            values = values * float(about.get("scale", 1)) + float(about.get("offset", 0))
        rate_hz = float(f"{1 / about['interval']:.9g}")
        unit, start_s = "".join(texts(about.get("units", ""))), float(about.get("start", 0))
        channels.append(Channel(name, values, rate_hz, unit, start_s=start_s))
    return channels


def biopac(path: Path, stored: Stored) -> list[Channel] | None:
    """A matrix with labels and units. `isi` is the period."""
    if not {"data", "isi", "labels"} <= stored.keys():
        return None
    labels = texts(stored["labels"])
    units = [*texts(stored.get("units", "")), *[""] * len(labels)]
    rate_hz = rate_of(stored["isi"], "".join(texts(stored.get("isi_units", "ms"))))
    columns = np.reshape(stored["data"], (-1, len(labels))).T
    return [Channel(n, c, rate_hz, u) for n, c, u in zip(labels, columns, units, strict=False)]
