"""Starting a calibration from discharges that someone has already identified."""

import logging
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.fit.needle.calibration.trains import (
    WINDOW,
    Signal,
    Train,
    centre,
    inside,
    refit,
    shifted,
)
from kernels.beam.layout import FINE_RATE_HZ

log = logging.getLogger(__name__)

MIN_DISCHARGES = 4  # a mean of fewer is mostly other units
MARKED_PEAK = 4.0  # σ; marks at random times average to less
# Spike2 marks the start of a window, 5 ms or more before the peak.
MAX_LAG = FINE_RATE_HZ * 15 // 1000
NEAR = FINE_RATE_HZ * 2 // 1000  # a waveform this near its marks needs no search
CLEARLY = 2.0  # times the height near the marks


def trains_from(known: Mapping[int, NDArray[np.int64]], signal: Signal, room: int) -> list[Train]:
    """One train for each known unit, with its marks moved onto its waveform's peak."""
    trains = []
    for unit_id, given in known.items():
        marks = inside(given + _lag(given, signal), signal)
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


def _lag(marks: NDArray[np.int64], signal: Signal) -> int:
    """From a unit's marks to its waveform, in fine samples."""
    marks = marks[(marks >= MAX_LAG) & (marks < len(signal) - MAX_LAG)][:100]
    if len(marks) < MIN_DISCHARGES:
        return 0
    lags = np.arange(-MAX_LAG, MAX_LAG + 1)
    height = np.abs(np.median(signal[marks[:, None] + lags], axis=0)).max(axis=1)
    elsewhere = height.max() > max(CLEARLY * height[np.abs(lags) <= NEAR].max(), MARKED_PEAK)
    return int(lags[height.argmax()]) if elsewhere else 0


def _align(train: Train, residual: Signal, reach: int) -> None:
    """Move each mark by up to `reach` fine samples, to where the shape fits best."""
    shifts = np.arange(-reach, reach + 1)
    own = residual[train.marks[:, None] + WINDOW] + train.shape
    fits = np.stack([np.tensordot(own, shifted(train.shape, -int(shift))) for shift in shifts])
    train.marks = inside(np.unique(train.marks + shifts[fits.argmax(axis=0)]), residual)
