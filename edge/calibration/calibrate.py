"""The entry to calibration."""

from collections.abc import Callable

from edge.calibration.grid import calibrate_grid
from edge.calibration.needle import calibrate_needle
from edge.decomposition.grid_model import AnyModel
from edge.errors import InputError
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

    More than 16 channels are a surface grid, whose `mains_hz` is detected unless given.
    `progress` is called with the share done, from 0 to 1.
    """
    part, advance = recording.between(start_s, stop_s), progress or (lambda share: None)
    if recording.is_grid:
        if spikes is not None:
            raise InputError(
                "a grid is always calibrated blind; drop --spikes, or pick a --channel"
            )
        return calibrate_grid(part, mains_hz, advance)
    if spikes is not None:
        known = spikes.between(start_s, stop_s)
        spikes = Spikes(known.onset_s - start_s, known.unit_id)
    return calibrate_needle(part, spikes, advance)
