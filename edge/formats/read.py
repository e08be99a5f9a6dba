"""Opening a recording, by its extension."""

from dataclasses import replace
from pathlib import Path

from edge.errors import InputError
from edge.formats.eaf import read_eaf
from edge.formats.recording import Recording, list_channels
from edge.formats.spike_table import read_table
from edge.formats.spikes import Spikes
from edge.formats.wfdb import read_wfdb


def read_recording(
    path: str | Path, *, channel: int | str | None = None, rate_hz: float | None = None
) -> Recording:
    """Read every EMG channel, or the one with that name or index. `rate_hz` overrides the file's."""
    path = Path(path)
    if path.suffix.lower() != ".hea":
        raise InputError(f"{path} is not a WFDB header; name the record by its .hea file")
    recording = read_wfdb(path, rate_hz)
    return recording if channel is None else _pick(recording, str(channel))


def _pick(recording: Recording, wanted: str) -> Recording:
    names = recording.channel_names
    matches = [k for k, name in enumerate(names) if name.casefold() == wanted.strip().casefold()]
    if wanted.isdecimal() and int(wanted) < len(names):
        matches = [int(wanted)]
    if len(matches) != 1:
        raise InputError(
            f"{recording.name} has {'several channels' if matches else 'no channel'} {wanted}; "
            f"give --channel one of {list_channels(names)}"
        )
    (k,) = matches
    return replace(
        recording, samples=recording.samples[:, k : k + 1].copy(), channel_names=(names[k],)
    )


def read_spikes(path: str | Path) -> Spikes:
    """Discharges from an EMGLAB .eaf file, or from a table with BIDS columns."""
    path = Path(path)
    return read_eaf(path) if path.suffix.lower() == ".eaf" else read_table(path)
