"""OpenSignals, for BITalino and PLUX: a line of JSON describes each device's columns."""

import json

from edge.lab.formats.channels import Channel
from edge.lab.formats.table.table import Table, Text


def read(text: Text) -> list[Channel] | None:
    if "OpenSignals" not in text.lines[0]:
        return None
    about = text.lines[1].strip("\t,; ")
    about = about[1:-1].replace('""', '"') if about.startswith('"') else about
    devices = json.loads(about.lstrip("# ")).values()
    table = Table(text)
    headings = iter(table.headings)
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        sensors, names = device.get("sensor", []), device["column"]
        kinds = [""] * (len(names) - len(sensors)) + sensors  # the analogue inputs come last
        for name, kind, heading in zip(names, kinds, headings, strict=False):
            heading.name, heading.unit, heading.rate_hz = name, "", float(device["sampling rate"])
            if "EMG" in kind.upper():
                heading.role, heading.why = "EMG", f"its sensor is {kind}"
                heading.unit = "mV" if device.get("convertedValues") else ""
            elif name != "nSeq" and (kind.upper() != "RAW" or "EMG" in str(sensors).upper()):
                heading.role = "other"
                heading.why = f"its sensor is {kind}" if kind else "a digital line"
    return table.channels()
