"""The entry to calibration."""

from collections.abc import Callable

from edge.electrodes.common.kind import Fitting
from edge.electrodes.common.model import AnyModel
from edge.electrodes.kinds import kind_for
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes


def calibrate(
    recording: Recording,
    *,
    start_s: float = 0.0,
    stop_s: float | None = None,
    spikes: Spikes | None = None,
    mains_hz: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> AnyModel:
    """Learn the motor units of a recording, blind unless `spikes` gives known discharges.

    Up to 16 channels are the contacts of one intramuscular electrode, and up to 64 if the recording
    is marked `intramuscular`. More are a surface grid, whose `mains_hz` is detected unless given.
    `progress` is called with the share done, from 0 to 1.
    """
    part = recording.between(start_s, stop_s)
    if spikes is not None:
        known = spikes.between(start_s, stop_s)
        spikes = Spikes(known.onset_s - start_s, known.unit_id)
    fitting = Fitting(spikes, mains_hz, progress or (lambda share: None))
    return kind_for(recording).calibrate(part, fitting)
