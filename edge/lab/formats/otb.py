"""OTBiolab+'s own archives."""

import tarfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from edge.base.errors import InputError
from edge.base.recording import check_size
from edge.lab.formats.channels import Channel

_NOT_EMG = ("AdapterControl", "AdapterQuaternions", "AdapterLoadCell", "Direct connection")
# The converter's range in volts, and the gain.
_DEVICES = {"QUATTROCENTO": (5.0, 150), "QUATTRO": (5.0, 150), "DUE": (5.0, 200)}
_DEVICES |= {"DUE+": (3.3, 202), "QUATTRO+": (3.3, 202)}
_OTHERS = (4.8, 256)


def _uv_per_count(device: str, bits: int) -> float:
    """A SyncStation only relays, so behind one the device is each adapter's own."""
    range_v, gain = _DEVICES.get(device, _OTHERS)
    return float(1e6 * range_v / 2 ** (bits if device in _DEVICES else 16) / gain)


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
    name = device.attrib["Name"].partition(";")[0].strip().upper()
    rate_hz = float(device.attrib["SampleFrequency"])
    channels = []
    for adapter in device.iter("Adapter"):
        probe = adapter.get("ID", "").upper().removeprefix("ADAPTER").replace("PLUS", "+").strip()
        uv_per_count = _uv_per_count(probe if name == "SYNCSTATION" else name, bits)
        for channel in adapter.iter("Channel"):
            column = int(adapter.attrib["ChannelStartIndex"]) + int(channel.attrib["Index"])
            label = f"{channel.get('ID', 'channel')} ({column})"
            other = adapter.get("ID", "").startswith(_NOT_EMG)
            own = Channel(label, frames[:, column], rate_hz, "uV", uv_per_count)
            channels.append(own.taken_for("other", "its adapter is not for EMG") if other else own)
    return channels
