"""The filter's state: fixed-size records, allocated once and identical on CPU and GPU.

Three clocks run here. A *sample* lasts 1/5000 s and is one step of the filter. A *fine sample*
is a sample divided into `PHASES`, the grid of templates and onsets. A *tick* is 8 samples, the
pace of everything but scoring and forking. Amplitudes are in σ, the noise at calibration.

A *cursor* points into the template table: `(unit + 1) * ROW + fine samples since the onset`.
Cursor 0 is "no waveform". A *node* names a discharge in a path's history:
`sample * MAX_PATHS + the slot of the path that it founded`.
"""

from typing import Any

import numpy as np

Record = Any  # one element of the structured types below

RATE_HZ = 5000
PHASES = 2
FINE_RATE_HZ = RATE_HZ * PHASES
TICK = 8
FINE_TICK = TICK * PHASES

MAX_PATHS = 1024
MAX_UNITS = 32
MAX_LANES = 256
LAYERS = 4  # waveforms in flight on one path: 16 bits each of an int64
CURSOR_BITS = 16
CURSOR_MASK = (1 << CURSOR_BITS) - 1

SPAN = 64  # longest template, in samples
ROW = SPAN * PHASES
LOOKAHEAD = 16  # samples that the gate sees beyond the present
GATE_REACH = 2  # samples on either side of a waveform's peak in which the gate looks
MAX_LEAD = LOOKAHEAD - GATE_REACH  # samples from a template's start to its peak
MAX_LAG = 48  # longest commit lag, in samples
REFRACTORY = RATE_HZ // 50  # 20 ms
DERECRUITMENT = RATE_HZ * 2 // 5  # silent for 400 ms, a unit counts as inactive
RECENT_INTERVALS = 16

SIGNAL_RING = 256  # samples
FINE_RING = SIGNAL_RING * PHASES
HISTORY_RING = 64  # samples; more than MAX_LAG + TICK
DISCHARGE_RING = 512  # more than MAX_UNITS can fire during a block and the commit lag
BLOCK_TICKS = 128  # most ticks in one launch

BINS = 128
BUCKETS = 512
ONSETS = MAX_UNITS * PHASES  # ways to fork a path at one sample
CURSORS = (MAX_UNITS + 1) * ROW
_PATHS = MAX_PATHS + 16  # padded, or all arrays would compete for the same cache sets

f4, i4, i8 = np.float32, np.int32, np.int64


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A structured type whose fields all start on 8 bytes. NumPy does not align nested records."""
    formats = [np.dtype(field[1:] if len(field) > 2 else field[1]) for field in fields]
    ends = np.cumsum([-(-kind.itemsize // 8) * 8 for kind in formats]).tolist()
    spec: Any = {"names": [field[0] for field in fields], "formats": formats}
    spec |= {"offsets": [0, *ends[:-1]], "itemsize": ends[-1]}
    return np.dtype((np.record, np.dtype(spec, align=True)), align=True)


TUNING = record(
    ("beam_nats", f4),
    ("dof", f4),
    ("amplitude_jitter", f4),
    ("timing_jitter", f4),
    ("broad_share", f4),
    ("recruitment_hz", f4),
    ("wildcard_hz", f4),
    ("wildcard_gain_s", f4),
    ("template_gain", f4),
    ("noise_gain", f4),
    ("commit_lag", i4),
    ("merge", i4),
    ("learn_laws", i4),
)

TEMPLATES = record(
    ("value", f4, CURSORS),
    ("variance", f4, CURSORS),  # what jitter adds to the noise
    ("attenuation", f4, CURSORS),  # the penalty's weight times ζ
    ("following", np.uint16, CURSORS),  # the cursor one sample later
    ("length", i4, MAX_UNITS),  # fine samples
    ("lead", i4, MAX_UNITS),  # samples from the start to the peak
    ("learns", i4, MAX_UNITS),  # 0 for a wildcard
    ("gate", f4, MAX_UNITS),  # what the signal must reach there
)

LAWS = record(
    ("t0", f4, MAX_UNITS),  # samples
    ("beta", f4, MAX_UNITS),
    ("beta_floor", f4, MAX_UNITS),
    ("last_onset", i8, MAX_UNITS),  # sample of the last committed discharge
    ("intervals", f4, (MAX_UNITS, RECENT_INTERVALS)),  # a ring for each unit
    ("n_intervals", i8, MAX_UNITS),
    ("ordered", f4, (MAX_UNITS, RECENT_INTERVALS)),  # scratch of the estimator
    ("hazard", f4, MAX_UNITS),  # per sample, held for a tick
    ("log_odds", f4, MAX_UNITS),  # of one onset
    ("regularity", f4, MAX_UNITS + 1),  # the penalty's R, by row of the template table
    ("by_odds", i4, MAX_UNITS),
)

# The onsets that the gate allows at each sample of the tick, likeliest first.
OPEN = record(
    ("count", i4, TICK),
    ("cursor", i4, (TICK, ONSETS + 8)),
    ("log_odds", f4, (TICK, ONSETS + 8)),
    ("value", f4, (TICK, ONSETS + 8)),
    ("variance", f4, (TICK, ONSETS + 8)),
    ("weight", f4, (TICK, ONSETS + 8)),
    ("bit", np.uint32, (TICK, ONSETS + 8)),
)

SIGNAL = record(
    ("fine", f4, FINE_RING),
    ("explained", f4, FINE_RING),  # the sum of committed waveforms
    ("loudness", f4, SIGNAL_RING),  # the largest magnitude within GATE_REACH
    ("noise_variance", f4),
    ("quietest_gate", f4),
    ("novelty_hz", f4),  # how often wildcards have lately been chosen
)

HISTORY = record(
    ("parent", i8, (HISTORY_RING, _PATHS)),
    ("cursor", np.uint16, (HISTORY_RING, _PATHS + 16)),
)

DISCHARGES = record(
    ("onset", i8, DISCHARGE_RING),  # fine samples
    ("unit", i4, DISCHARGE_RING),
    ("count", i8),  # ever committed
    ("explained", i8),  # of those, how many are in SIGNAL.explained
    ("ripe", i8),  # how many lie far enough back to learn from
    ("learned", i8),
    ("settled", i8),  # the first node not yet committed
)

# What a step knows of each path before it forks. Layer 0 is the oldest.
PARENTS = record(
    ("residual", f4, (LAYERS, _PATHS)),
    ("variance", f4, (LAYERS, _PATHS)),
    ("weight", f4, (LAYERS, _PATHS)),
    ("layers", f4, _PATHS),
    ("fit", f4, _PATHS),
    ("ceiling", f4, _PATHS),  # the score that a perfect fit would give
    ("flight", i8, _PATHS),
    ("tip", i8, _PATHS),
    ("fired", np.uint32, _PATHS),
    ("twin", i4, _PATHS),  # the next path in the same bucket
    ("dissent", i8, _PATHS),  # the first node on which the path differs from the best
)

# Each lane lists its candidates from `first path * CHILDREN` on.
CHILDREN = ONSETS + 9
CANDIDATES = record(
    ("score", f4, _PATHS * CHILDREN),
    ("origin", i4, _PATHS * CHILDREN),  # parent << CURSOR_BITS | cursor of the new waveform
)

# What lanes tell each other. On the GPU it lives in shared memory.
BEAM = record(
    ("flight", i8, _PATHS),  # cursors in flight, the newest in the lowest bits
    ("tip", i8, _PATHS),  # the path's latest node
    ("score", f4, _PATHS),  # log-posterior, in nats below the best at the last tick
    ("fired", np.uint32, _PATHS),  # one bit for each unit with an uncommitted discharge
    ("lane_dissent", i8, MAX_LANES),
    ("lane_best", f4, MAX_LANES),
    ("lane_leader", i4, MAX_LANES),
    ("lane_top", f4, MAX_LANES),
    ("lane_start", i4, MAX_LANES),
    ("lane_listed", i4, MAX_LANES),
    ("lane_kept", i4, MAX_LANES),
    ("histogram", i4, BINS),
    ("bucket", i4, BUCKETS),
    ("best_tip", i8),
    ("count", i4),
    ("busy", i4),
)

CHANNEL_FIELDS = (
    ("now", i8),  # the first sample of the tick being decoded
    ("n_units", i4),
    ("tuning", TUNING),
    ("beam", BEAM),
    ("templates", TEMPLATES),
    ("laws", LAWS),
    ("open", OPEN),
    ("signal", SIGNAL),
    ("discharges", DISCHARGES),
    ("parents", PARENTS),
    ("history", HISTORY),
    ("candidates", CANDIDATES),
)
CHANNEL = record(*CHANNEL_FIELDS)

# What crosses between host and kernel, for one channel. On the GPU it is mapped, pinned memory.
PORT = record(
    ("fine", f4, BLOCK_TICKS * FINE_TICK),  # in: the block, in σ
    ("onset", i8, DISCHARGE_RING),  # out: a ring of discharges, in fine samples
    ("committed", i8, DISCHARGE_RING),  # how many samples had arrived when each was emitted
    ("unit", i4, DISCHARGE_RING),
    ("count", i8),
    ("signal_power", f4),  # running means, in σ²
    ("residual_power", f4),
)
