"""The default filter's state, extended with a store of estimates for each path.

Here `beam.tip` is the place of a path's estimates in the store, and `beam.active` a digest of its
recent discharges. A path that goes on keeps its place, so only forks copy anything.
"""

from typing import Any

import numpy as np

from kernels.beam import layout
from kernels.beam.layout import MAX_PATHS, MAX_UNITS, PHASES, f4, i4, i8, record

STRIDE = 1  # fine samples in a step
STEPS = layout.FINE_TICK // STRIDE  # in a tick
STEP = np.float32(STRIDE / PHASES)  # in samples, the unit of every duration below
MAX_LENGTH = 76 // STRIDE  # 7.6 ms
MAX_TAPS = MAX_UNITS * MAX_LENGTH
COVARIANCE_VALUES = 1 << 24  # for all paths together
UNIT_BITS = 6  # a candidate's origin holds up to two units, each plus one

RECENT_INTERVALS = 16
LMS, NLMS, KALMAN = range(3)
RML, REGRESSION = range(2)

SETTINGS = record(
    ("templates", i4),  # LMS, NLMS or KALMAN
    ("renewal", i4),  # RML or REGRESSION
    ("recruitment", f4),  # λ for each step; 0 keeps every unit active
    ("inactive_after", f4),  # t_I
    ("gate", f4),  # in σ; 0 forks everywhere
    ("pairs", i4),  # whether two units may start together
    ("penalty", f4),
    ("similar_span", f4),  # 0 neither eliminates similar paths nor ends segments
    ("window", f4),  # ℓ∞ of templates and noise, in steps
    ("law_window", f4),
    ("noise_factor", f4),
    ("lag", f4),  # after which the best path's discharges are emitted
)

ESTIMATES = record(
    ("elapsed", f4, MAX_UNITS),  # T, at the sample being scored
    ("t0", f4, MAX_UNITS),
    ("beta", f4, MAX_UNITS),
    ("g00", f4, MAX_UNITS),  # G, for t0 in refractory periods
    ("g01", f4, MAX_UNITS),
    ("g11", f4, MAX_UNITS),
    ("uncertainty", f4, MAX_UNITS),  # the variance of a template's value, over the noise's
    ("regularity", f4, MAX_UNITS),  # R of the waveform in flight
    ("hazard", f4, MAX_UNITS),  # -ln(1 - r) for this step
    ("log_x", f4, MAX_UNITS),
    ("n_intervals", i4, MAX_UNITS),
    ("intervals", f4, (MAX_UNITS, RECENT_INTERVALS)),  # a ring, which is also the history
    ("ordered", f4, RECENT_INTERVALS),
    ("flying", i4, MAX_UNITS),  # scratch: the units in flight, oldest first
    ("taps", f4, 2 * MAX_TAPS),  # the Kalman filter works behind them
    ("noise", f4),
    ("n_flying", i4),
)

PAPER = record(
    ("settings", SETTINGS),
    ("offset", i4, MAX_UNITS),  # of each template among the taps
    ("length", i4, MAX_UNITS),
    ("penalised", f4, MAX_UNITS),  # ρ, in steps
    ("beta_floor", f4, MAX_UNITS),
    ("emitted", i8, MAX_UNITS),  # the last onset sent out, in fine samples
    ("prior_variance", f4, MAX_TAPS),
    ("forks", i4, STEPS),  # Z[n]
    ("n_taps", i4),
    ("reach", i4),  # of the gate, in steps
    ("noise", f4),  # V, over all paths
    ("quiet", f4),  # since the last sample above the gate
    ("segment_open", i4),
    ("segment_ends", i4),
    ("best", i4),
    ("n_free", i4, 2),  # listed, and handed out
    ("taken", i4, MAX_PATHS),
    ("free", i4, MAX_PATHS),
    ("heir", i4, MAX_PATHS),
    ("store", ESTIMATES, MAX_PATHS),
)


def _channel(n_covariances: int) -> np.dtype[Any]:
    return record(*layout.WIRE.fields, ("paper", PAPER), ("covariance", f4, n_covariances))


CHANNEL = _channel(1)
KALMAN_CHANNEL = _channel(COVARIANCE_VALUES)
