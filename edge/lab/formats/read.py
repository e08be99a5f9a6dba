"""Opening a recording or a set of discharges, by its extension."""

import errno
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from edge.base.errors import InputError
from edge.base.files import reading
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.lab.formats.assemble import assemble
from edge.lab.formats.binary import read_npy, read_wav
from edge.lab.formats.channels import Channel
from edge.lab.formats.eaf import read_eaf
from edge.lab.formats.edf import read_edf
from edge.lab.formats.matlab.read import read_mat
from edge.lab.formats.openhdemg import read_openhdemg
from edge.lab.formats.otb import read_otb
from edge.lab.formats.spike_table import read_table
from edge.lab.formats.table.read import read_signal_table
from edge.lab.formats.through_neo import read_intan, read_smr
from edge.lab.formats.wfdb import read_wfdb
from edge.lab.formats.xdf import read_xdf

log = logging.getLogger(__name__)

SAME_TIME_S = 1e-5  # two rows of one unit that are this close differ only in their digits
_TEXT = (".csv", ".tsv", ".txt", ".asc", ".tab")
_READERS: dict[str, Callable[[Path], list[Channel]]] = {
    ".hea": read_wfdb,
    ".edf": read_edf,
    ".bdf": read_edf,
    ".wav": read_wav,
    ".mat": read_mat,
    ".otb+": read_otb,
    ".smr": read_smr,
    ".rhd": read_intan,
    ".npy": read_npy,
    ".xdf": read_xdf,
}
_DECIMALS = {None: None, "point": ".", "comma": ","}


def read_recording(
    path: str | Path,
    *,
    channel: int | str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    intramuscular: bool = False,
) -> Recording:
    """Read every EMG channel, or those that `channel` gives by name, index, range or list ("0-3,TA").

    `rate_hz` and `unit` ("mV") override the file's. `decimal` is "point" or "comma", for text.
    `intramuscular` says that more than 16 channels are not a surface grid.
    """
    path = located(Path(path))
    with reading(path) as file:
        if not file.read(1):
            raise InputError(f"{path} is empty; copy or export it again")
    if decimal not in _DECIMALS:
        raise InputError(f"{decimal!r} is not a decimal mark; give point or comma")
    readers = _READERS | dict.fromkeys(
        _TEXT, partial(read_signal_table, decimal=_DECIMALS[decimal], rate_hz=rate_hz)
    )
    if (suffix := path.suffix.lower()) not in readers:
        raise InputError(
            f"{path} is not a kind of recording that can be read; "
            f"give one of {', '.join(readers)} (a WFDB record goes by its .hea)"
        )
    try:
        channels = _channels(path, readers[suffix])
        recording = assemble(
            path, channels, None if channel is None else str(channel), rate_hz, unit
        )
    except MemoryError:
        raise InputError(
            f"there is not enough memory to read {path}; close other programs, or split the file"
        ) from None
    for warning in recording.warnings:
        log.warning("%s: %s", path, warning)
    return replace(recording, intramuscular=intramuscular)


def located(path: Path) -> Path:
    """A WFDB record may be named without its .hea."""
    header = path.parent / f"{path.name}.hea"
    return header if not path.exists() and header.exists() else path


def _channels(path: Path, reader: Callable[[Path], list[Channel]]) -> list[Channel]:
    try:
        return reader(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise InputError(
            f"{path} is truncated or is not a {path.suffix.lower()} file "
            f"({type(error).__name__}: {error}); copy or export it again"
        ) from error


def read_spikes(path: str | Path) -> Spikes:
    """Discharges from EMGLAB (.eaf), from openhdemg (.json), or from a table with BIDS columns."""
    path = Path(path)
    read = {".eaf": read_eaf, ".json": read_openhdemg}.get(path.suffix.lower(), read_table)
    return _without_repeats(path, read(path))


def _without_repeats(path: Path, spikes: Spikes) -> Spikes:
    """A repeated row could never be matched, so it would lower every score."""
    order = np.lexsort((spikes.onset_s, spikes.unit_id))
    same_unit = np.diff(spikes.unit_id[order]) == 0
    repeats = order[1:][same_unit & (np.diff(spikes.onset_s[order]) < SAME_TIME_S)]
    if len(repeats):
        log.warning("%s: %d rows repeat a discharge, which is counted once", path, len(repeats))
    return Spikes(np.delete(spikes.onset_s, repeats), np.delete(spikes.unit_id, repeats))
