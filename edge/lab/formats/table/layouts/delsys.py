"""Delsys: EMGworks, Trigno Discover, and what the examples of its API write."""

import re

from edge.lab.formats.channels import Channel
from edge.lab.formats.table.header import unit_in
from edge.lab.formats.table.table import Table, Text

_LABEL = re.compile(r"Label: (.*?) Sampling frequency: (\S+) .*?Unit: ?(.*?) ?Domain Unit")
_RATE_IN_NAME = re.compile(r"((?:EMG|ACC|GYRO|Analog|IMP|SkinCheck)[^,;()]*) \((\d{2,}\.\d+)\)")


def read(text: Text) -> list[Channel] | None:
    head = "\n".join(text.lines[:300])
    if labels := _LABEL.findall(head):
        return _emgworks(Table(text), labels)
    if "sensor mode:" in head.lower():
        return _discover(Table(text))
    return _api(Table(text)) if _RATE_IN_NAME.search(head) else None


def _emgworks(table: Table, labels: list[tuple[str, str, str]]) -> list[Channel]:
    """A line for each signal gives its rate and unit. Each has a column of times, X[s]."""
    signals = [h for h in table.headings if h.name and not h.name.startswith("X")]
    by_name = {label[0]: label for label in labels}
    for k, heading in enumerate(signals):
        if label := by_name.get(heading.name, labels[k] if len(labels) == len(signals) else None):
            heading.rate_hz = float(label[1].replace(",", "."))
            heading.unit = label[2] or heading.unit
    return table.channels()


def _discover(table: Table) -> list[Channel]:
    """Rows of sensors, of their modes, of signals, and of rates."""
    at = next(k for k, row in enumerate(table.header) if "sensor mode:" in str(row).lower())
    sensors, _, names, rates = (*table.header[at - 1 : at + 3], [], [])[:4]
    for heading, name in zip(table.headings, names, strict=False):
        heading.name, heading.unit = name, unit_in(name)
    for heading, rate in zip(table.headings, rates, strict=False):
        if found := re.fullmatch(r"(\d[\d.,]*) ?Hz", rate):
            heading.rate_hz = float(found[1].replace(",", "."))
    _add_sensors(table, sensors)
    return table.channels()


def _api(table: Table) -> list[Channel]:
    """A row of sensors, and one of signals with their rates in brackets."""
    for heading, name in zip(table.headings, table.header[-1], strict=False):
        if found := _RATE_IN_NAME.fullmatch(name):
            heading.name, heading.unit, heading.rate_hz = found[1], "", float(found[2])
    if len(table.header) > 1:
        _add_sensors(table, table.header[-2])
    return table.channels()


def _add_sensors(table: Table, sensors: list[str]) -> None:
    """A sensor is named above its first signal only."""
    sensor = ""
    for k, heading in enumerate(table.headings):
        sensor = (sensors[k] if k < len(sensors) else "") or sensor
        heading.name = heading.name and f"{sensor} {heading.name}".strip()
