"""A grid's pulse trains, s·|s| of each unit's source, and the field's two measures of them."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.grid.model import GridModel
from edge.fit.grid.signal import band_passed, usable_grid
from kernels.ckc.signal import Samples, decimation, delays_for, extended

Marks = NDArray[np.int64]

LAGS = np.arange(-40, 24)  # of a row from a discharge's mark, in samples at about 2 kHz
PULSE_REACH = 3  # samples beside a discharge that are no noise either
_ROWS = 4096


def silhouette(pulses: Samples, marks: Marks) -> float:
    """How much nearer the discharges lie to their own mean than to that of all other samples."""
    own = pulses[marks].astype(float)
    within, between = (
        np.sum((own - m) ** 2) for m in (own.mean(), np.delete(pulses, marks).mean())
    )
    return float((between - within) / max(between, within, 1e-30))


def pnr_db(pulses: Samples, marks: Marks) -> float:
    """Holobar et al. (2014): the noise is the positive samples between the first and last discharge."""
    noise = pulses >= 0
    noise[: marks[0]] = noise[marks[-1] :] = False
    noise[np.clip(marks[:, None] + np.arange(-PULSE_REACH, PULSE_REACH + 1), 0, len(noise) - 1)] = (
        False
    )
    mean_noise = float(np.sum(pulses[noise].astype(float) ** 2)) / max(int(noise.sum()), 1)
    return float(
        10 * np.log10(max(float(np.mean(pulses[marks] ** 2)), 1e-10) / max(mean_noise, 1e-12))
    )


def pulse_trains(recording: Recording, model: GridModel, spikes: Spikes) -> dict[int, Samples]:
    """At the recording's rate, for any discharges. A mean pulse is 1, and on its onset."""
    step, n_delays = decimation(recording.rate_hz), delays_for(model.n_channels)
    samples = (
        band_passed(usable_grid(recording)[0], recording.rate_hz, model)[::step] * model.usable
    )
    samples = np.pad(samples.astype(np.float32), ((-LAGS[0], LAGS[-1] + n_delays), (0, 0)))
    ridged = model.matrix + model.ridge * np.eye(len(model.matrix), dtype=np.float32)
    inverse, rows, n = linalg.inv(ridged), extended(samples), -(-len(recording.samples) // step)
    weights, lags, trains = [], [], spikes.trains()
    for times_s in trains.values():
        marks = np.round(times_s * recording.rate_hz / step).astype(int).clip(0, n - 1)
        mean = np.stack([samples[marks + k].mean(axis=0) for k in range(len(LAGS) + n_delays - 1)])
        vectors = np.ascontiguousarray(extended(mean))
        heights = np.sum((separating := vectors @ inverse) * vectors, axis=1)
        lags.append(lag := int(heights.argmax()))
        weights.append(separating[lag] / max(heights[lag], 1e-30))
    if not trains:
        return {}
    parts = (np.ascontiguousarray(rows[k : k + _ROWS]) for k in range(0, len(rows), _ROWS))
    sources, at = np.vstack([part @ np.transpose(weights) for part in parts]), np.arange(n) * step
    return {
        unit: np.interp(
            np.arange(len(recording.samples)), at, (s * np.abs(s))[lag : lag + n]
        ).astype(np.float32)
        for unit, lag, s in zip(trains, lags, sources.T, strict=True)
    }
