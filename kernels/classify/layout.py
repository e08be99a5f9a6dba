"""The classifier's records, and its table of waveforms.

Times are in *steps* of 25 µs, since a large waveform that is half a fine sample late differs from its
template by more than two units do. A window is every STRIDE-th step, which is the filter's rate. A
discharge's time is that of its mark, the middle of its unit's waveform. Amplitudes are in σ.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import FINE_RATE_HZ, MAX_UNITS, PHASES, f4, i4, i8, record

STEPS = 4  # in a fine sample
STRIDE, STEPS_HZ = STEPS * PHASES, STEPS * FINE_RATE_HZ
WINDOW, BEFORE = 32, 19  # samples, and how many of them precede the mark
MIDDLE = 512  # steps into a row of the table, where the mark is
VALUE, SLOPE, BEND, JITTER, DOUBT = range(5)  # its rows; the last two are variances
NO_RIVAL, NO_UNIT = 1 << 20, -1

FIBRE_JITTER = 0.05  # fine samples: what is left of it once the whole waveform is aligned
FITTED_SIZE, FITTED_TIME = 0.03, 0.06  # errors of a neighbour: as a share, and in fine samples
ALIKE = 0.9  # correlation; the beam seldom confuses units that are less alike
SIZE_RATIO = 2.0  # more than a unit grows within a contraction
_MOST_LAG = STEPS_HZ // 1000  # between the marks of two look-alikes
_FADE = 6  # fine samples at each end of a waveform

TABLE = record(
    ("rows", f4, (STRIDE, 5, 2 * MIDDLE // STRIDE)),  # by the step within a sample
    ("lag", i4, MAX_UNITS),  # to each rival's mark, in steps
    ("t0_s", f4),
    ("beta", f4),
    ("size_spread", f4),
    ("size_drift", f4),
    ("first_size", f4),
)
COURSE = record(("last", i8), ("size", f4), ("variance", f4))  # of a unit, at its last discharge
EVENT = record(("time", i8), ("unit", i8), ("size", f4), ("fitted", i4))
WORK = record(("signal", f4, WINDOW), ("variance", f4, WINDOW), ("cost", f4, MAX_UNITS))


def new_courses(n_units: int) -> NDArray[Any]:
    courses = np.zeros(n_units, COURSE)
    courses["last"] = -STEPS_HZ
    return courses


def in_steps(waveforms: NDArray[np.float32]) -> NDArray[np.float32]:
    """From (units, fine samples) to (units, 2·MIDDLE steps), by Lanczos interpolation."""
    at = np.arange(waveforms.shape[1]) - waveforms.shape[1] // 2
    apart = (np.arange(2 * MIDDLE) - MIDDLE) / STEPS - at[:, None]
    fade = np.minimum((at[-1] + 1 - np.abs(at)) / _FADE, 1)[:, None]
    weights = fade * np.sinc(apart) * np.sinc(apart / 8) * (np.abs(apart) < 8)
    return np.asarray(waveforms @ weights.astype(np.float32))


def new_tables(value: NDArray[np.float32]) -> NDArray[Any]:
    """Of waveforms that are `in_steps`. The caller fills in each unit's rhythm and sizes."""
    slope = np.gradient(value, axis=1) * STEPS
    envelope = np.mean([np.roll(slope**2, k, axis=1) for k in range(-STEPS, STEPS + 1)], axis=0)
    jitter = FIBRE_JITTER**2 * envelope
    doubt = (FITTED_SIZE * value) ** 2 + (FITTED_TIME * slope) ** 2
    rows = np.stack([value, slope, np.gradient(slope, axis=1) * STEPS, jitter, doubt], axis=1)
    tables = np.zeros(len(value), TABLE)
    tables["rows"] = rows.reshape(len(value), len(rows[0]), -1, STRIDE).transpose(0, 3, 1, 2)
    tables["lag"][:, : len(value)] = _lags(value + slope)
    return tables


def _lags(shapes: NDArray[np.float32]) -> NDArray[np.int64]:
    sparse, lags = shapes[:, ::STEPS], np.arange(-_MOST_LAG, _MOST_LAG + 1)
    overlap = np.array([np.roll(shapes, -lag, axis=1)[:, ::STEPS] @ sparse.T for lag in lags])
    size = np.linalg.norm(sparse, axis=1) + 1e-10
    alike = overlap.max(axis=0) >= ALIKE * np.outer(size, size)
    rivals = alike & (np.maximum.outer(size, size) < SIZE_RATIO * np.minimum.outer(size, size))
    return np.where(rivals | np.eye(len(size), dtype=bool), lags[overlap.argmax(axis=0)], NO_RIVAL)
