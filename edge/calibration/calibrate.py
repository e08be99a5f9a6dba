"""The entry to calibration."""

from collections.abc import Callable

from edge.calibration.needle import calibrate_needle
from edge.decomposition.model import Model
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes


def calibrate(
    recording: Recording,
    *,
    start_s: float = 0.0,
    stop_s: float | None = None,
    spikes: Spikes | None = None,
    progress: Callable[[float], None] | None = None,
) -> Model:
    """Learn the motor units of a recording, blind unless `spikes` gives known discharges.

    `progress` is called with the share done, from 0 to 1.
    """
    part = recording.between(start_s, stop_s)
    if spikes is not None:
        known = spikes.between(start_s, stop_s)
        spikes = Spikes(known.onset_s - start_s, known.unit_id)
    return calibrate_needle(part, spikes, progress or (lambda share: None))
