"""MATLAB files, OTBiolab+ exports among them, and OTBiolab+'s own archives."""

import math
import re
import tarfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from edge.errors import InputError
from edge.formats.channels import Channel, columns_of
from edge.formats.recording import check_size, microvolts_per

_RATE_NAMES = ("fs", "fsamp", "samplingfrequency", "samplingrate", "samplerate", "srate", "rate")
_DERIVED = re.compile("Decomposition of|Source for decomposition|acquired data|performed path")
_NOT_EMG = ("AdapterControl", "AdapterQuaternions", "AdapterLoadCell", "Direct connection")
# The converter's range in volts, and the gain.
_DEVICES = {"QUATTROCENTO": (5, 150), "QUATTRO": (5, 150), "DUE": (5, 200)}
_DEVICES_3V3 = ("DUE+", "QUATTRO+")


def read_mat(path: Path) -> list[Channel]:
    from scipy.io import matlab

    if matlab.matfile_version(str(path))[0] > 1:
        raise InputError(f"{path} is a MATLAB 7.3 file; save it again with -v7")
    check_size(path, sum(math.prod(shape) for _, shape, _ in matlab.whosmat(str(path))), 1)
    stored = {
        k: v for k, v in matlab.loadmat(str(path), simplify_cells=True).items() if k[:2] != "__"
    }
    if len(stored) == 1 and isinstance(only := next(iter(stored.values())), dict):
        stored = only  # everything in one struct
    named = {name.lower().replace("_", ""): value for name, value in stored.items()}
    rate_hz = next((float(named[n]) for n in _RATE_NAMES if np.size(named.get(n, [])) == 1), None)
    if "Data" in stored and "Description" in stored:
        return _export(stored["Data"], np.atleast_1d(stored["Description"]), rate_hz)
    unit = str(named.get("unit", named.get("units", "")))
    signals = {
        name: value
        for name, value in stored.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size >= 100
        if value.ndim > 1 or np.any(value[1:] < value[:-1]) or np.ptp(value) == 0  # not a time axis
    }
    return [
        Channel(name if len(columns) == 1 else f"{name} {k}", column.values, rate_hz, unit)
        for name, matrix in signals.items()
        for columns in [columns_of(matrix, path, rate_hz)]
        for k, column in enumerate(columns)
    ]


def _export(data: Any, labels: Any, rate_hz: float | None) -> list[Channel]:
    """Beside the EMG it may hold discharge trains, their sources and the force."""
    channels = []
    for label, column in zip(labels, np.reshape(data, (-1, len(labels))).T, strict=True):
        name, _, unit = str(label).strip().removesuffix("]").rpartition("[")
        derived = bool(_DERIVED.search(str(label))) or microvolts_per(unit) is None
        channels.append(Channel((name or unit).strip(), column, rate_hz, unit, auxiliary=derived))
    return channels


def read_otb(path: Path) -> list[Channel]:
    """Read in memory: nothing in the archive is ever written to disk."""
    with tarfile.open(path) as archive:
        members = {member.name: member for member in archive if member.isfile()}
        signals = [name for name in members if name.endswith(".sig")]
        if len(signals) != 1:
            raise InputError(f"{path} holds {len(signals)} signals, not one; export it as .mat")
        wanted = [members[signals[0].removesuffix(".sig") + end] for end in (".xml", ".sig")]
        check_size(path, sum(member.size for member in wanted) // 2, 1)
        about, data = (file.read() for m in wanted if (file := archive.extractfile(m)))
    device = ElementTree.fromstring(about)
    if (bits := int(device.get("ad_bits", 16))) > 16:
        raise InputError(
            f"{path} has {bits}-bit samples, which are not supported; export it as .mat"
        )
    frames = np.frombuffer(data, "<i2").reshape(-1, int(device.attrib["DeviceTotalChannels"]))
    name, rate_hz = (
        device.attrib["Name"].partition(";")[0].strip().upper(),
        float(device.attrib["SampleFrequency"]),
    )
    range_v, gain = (3.3, 202) if name in _DEVICES_3V3 else _DEVICES.get(name, (4.8, 256))
    bits = bits if name in (*_DEVICES, *_DEVICES_3V3) else 16
    channels = []
    for adapter in device.iter("Adapter"):
        for channel in adapter.iter("Channel"):
            column = int(adapter.attrib["ChannelStartIndex"]) + int(channel.attrib["Index"])
            label, other = (
                f"{channel.get('ID', 'channel')} ({column})",
                adapter.get("ID", "").startswith(_NOT_EMG),
            )
            uv_per_count = 1e6 * range_v / 2**bits / gain
            channels.append(Channel(label, frames[:, column], rate_hz, "uV", uv_per_count, other))
    return channels
