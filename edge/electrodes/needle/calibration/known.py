"""Starting a calibration from discharges that someone has already identified."""

import logging

import numpy as np

from edge.electrodes.needle.calibration.trains import (
    WINDOW,
    Signal,
    Train,
    centre,
    inside,
    refit,
    shifted,
)
from edge.errors import InputError
from edge.formats.spikes import Spikes
from kernels.beam.layout import FINE_RATE_HZ

log = logging.getLogger(__name__)

MIN_DISCHARGES = 4  # a mean of fewer is mostly other units
MARKED_PEAK = 4.0  # σ; marks at random times average to less


def trains_from(spikes: Spikes, signal: Signal, start_s: float, room: int) -> list[Train]:
    """One train for each known unit, with its marks moved onto its waveform's peak."""
    trains = []
    for unit_id, times_s in spikes.trains().items():
        marks = inside(
            np.unique(np.round((times_s - start_s) * FINE_RATE_HZ)).astype(np.int64), signal
        )
        if len(marks) >= MIN_DISCHARGES:
            trains.append(Train.blank(marks, signal, unit_id))
        else:
            log.warning("unit %d is left out: it has only %d discharges here", unit_id, len(marks))
    if len(trains) > room:
        raise InputError(
            f"--spikes lists {len(trains)} units, and the filter takes {room}; remove the smallest"
        )
    for reach in (4, 2, 1):  # annotators mark different points, and not always the same one
        refit(signal, trains, robust=False)
        for train in trains:
            centre(train, signal)
        residual = refit(signal, trains)
        for train in trains:
            _align(train, residual, reach)
    if not any(
        train.peak >= MARKED_PEAK and len(train.marks) >= MIN_DISCHARGES for train in trains
    ):
        raise InputError(
            "the discharges of --spikes mark no waveform in this part of the recording; "
            "check that the files belong together, and --start and --stop"
        )
    return [train for train in trains if len(train.marks) and train.peak > 0]


def _align(train: Train, residual: Signal, reach: int) -> None:
    """Move each mark by up to `reach` fine samples, to where the shape fits best."""
    shifts = np.arange(-reach, reach + 1)
    own = residual[train.marks[:, None] + WINDOW] + train.shape
    fits = np.stack([np.tensordot(own, shifted(train.shape, -int(shift))) for shift in shifts])
    train.marks = inside(np.unique(train.marks + shifts[fits.argmax(axis=0)]), residual)
