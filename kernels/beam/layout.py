"""The filter's state: fixed-size records, allocated once and identical on CPU and GPU.

Three clocks run here. A *sample* lasts 1/5000 s and is one step of the filter. A *fine sample*
is a sample divided into `PHASES`, the grid of templates and onsets. A *tick* is 8 samples, the
pace of everything but scoring and forking. Amplitudes are in σ, the noise at calibration.

A *cursor* points into the template table: `(unit + 1) * ROW + fine samples since the onset`.
Cursor 0 is "no waveform". A *node* names a discharge in a path's history:
`sample * MAX_PATHS + the slot of the path that it founded`.

A *channel* is one beam, on a *group* of contacts: one wire, or JOINT neighbouring contacts. That
width is part of its record's type, so each loop over contacts is compiled for a known count.
Signals interleave their contacts. A contact whose samples are all 0 for a tick is absent.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Record = Any  # one element of the structured types below

RATE_HZ = 5000
PHASES = 2
FINE_RATE_HZ = RATE_HZ * PHASES
TICK = 8
FINE_TICK = TICK * PHASES

MAX_PATHS = 1024
MAX_UNITS = 32  # on one wire
JOINT = 4  # contacts in a group; a unit is large on few
MAX_JOINT_UNITS = 128
MAX_LANES = 128
WORD_LAYERS = 4  # waveforms in flight in one int64, at 16 bits each. A group has two such words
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

SIGNAL_RING = 256  # samples
FINE_RING = SIGNAL_RING * PHASES
HISTORY_RING = 64  # samples; more than MAX_LAG + TICK
DISCHARGE_RING = 2048  # more than MAX_JOINT_UNITS can fire during a block and the commit lag
BLOCK_TICKS = 128  # most ticks in one launch

VETOED = -1  # in a port, for the unit of a discharge that was taken back

BINS = 128
BUCKETS = 512
LIMIT = 3e4  # σ, for samples and templates: JOINT squares then multiply within float32
SHARED_PATHS = {1: 480, JOINT: 192}  # by width: what 48 KB of shared memory hold
_PADDING = 16  # or all arrays would compete for the same cache sets
VECTOR = 8  # forks are scored this many at a time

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
    ("veto_cost", f4),
    ("commit_lag", i4),
    ("merge", i4),
    ("late_starts", i4),
)

DISCHARGES = record(
    ("onset", i8, DISCHARGE_RING),  # fine samples
    ("unit", i4, DISCHARGE_RING),
    ("count", i8),  # ever committed
    ("explained", i8),  # of those, how many are in the signal's `explained`
    ("ripe", i8),  # how many lie far enough back to learn from
    ("learned", i8),
    ("settled", i8),  # the first node not yet committed
)


@dataclass(frozen=True)
class Shape:
    """The sizes of one kind of channel, and the record types that follow from them.

    Each type is made once: Numba compares types on every launch, and knows the same object at once.
    """

    width: int  # contacts
    units: int  # wildcards included
    paths: int

    @property
    def slots(self) -> int:
        """Units that may start in one tick: one bit each in a path's `fired`."""
        return 32 if self.width == 1 else 64

    @property
    def _onsets(self) -> int:
        return 2 * (self.slots * PHASES + VECTOR)  # on time, and then one sample late

    @property
    def _bits(self) -> Any:
        return np.uint32 if self.width == 1 else i8

    @property
    def _paths(self) -> int:
        return self.paths + _PADDING

    @property
    def _second_word(self) -> int:
        return 1 if self.width == 1 else self._paths

    @cached_property
    def templates(self) -> np.dtype[Any]:
        cursors, width = (self.units + 1) * ROW, self.width
        return record(
            ("value", f4, (cursors, width)),
            ("variance", f4, (cursors, width)),  # what jitter adds to the noise
            ("attenuation", f4, cursors),  # the penalty's weight times ζ
            ("following", np.uint16, cursors),  # the cursor one sample later
            ("length", i4, self.units),  # fine samples
            ("height", f4, self.units),
            ("learns", i4, self.units),  # 0 for a wildcard
            ("lead", i4, (self.units, width)),  # samples from the start to each contact's peak
            ("gate", f4, (self.units, width)),  # what the signal must reach there; 0 asks nothing
        )

    @cached_property
    def renewal(self) -> np.dtype[Any]:
        units = self.units
        return record(
            ("t0", f4, units),  # samples
            ("beta", f4, units),
            ("last_onset", i8, units),  # sample of the last committed discharge
            ("hazard", f4, units),  # per sample, held for a tick
            ("regularity", f4, units + 1),  # the penalty's R, by row of the template table
        )

    @cached_property
    def signal(self) -> np.dtype[Any]:
        width = self.width
        return record(
            ("fine", f4, FINE_RING * width),
            ("explained", f4, FINE_RING * width),  # the sum of committed waveforms
            # The largest magnitude within GATE_REACH. The ring's first tick follows its last again.
            ("loudness", f4, (width, SIGNAL_RING + TICK)),
            ("noise_variance", f4, width),
            ("quietest_gate", f4),
            ("novelty_hz", f4),  # how often wildcards have lately been chosen
        )

    @cached_property
    def beam(self) -> np.dtype[Any]:
        """The paths, and what lanes tell each other."""
        return record(
            ("active", i8, self._paths),  # cursors in flight, the newest in the lowest bits
            ("earlier", i8, self._second_word),  # those that `active` has no room for
            ("tip", i8, self._paths),  # the path's latest node
            ("score", f4, self._paths),  # log-posterior, in nats below the best at the last tick
            ("fired", self._bits, self._paths),  # the slots with an uncommitted discharge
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
        )

    @cached_property
    def work(self) -> np.dtype[Any]:
        """What a tick's steps work on, beside the beam. None of it outlives the tick."""
        width, paths, onsets = self.width, self._paths, self._onsets
        return record(
            ("noise", f4, width),  # its variance, which is huge on an absent contact
            ("present", i4, width),
            ("power", f4, width),  # of a settled tick, like the next
            ("unexplained", f4, width),
            # Each unit's chance in this tick, and the likeliest units in their slots.
            ("unit_odds", f4, self.units),
            ("gates", np.uint8, self.units),  # one bit for each sample at which it may start
            ("slot", np.uint8, self.units + 1),  # by row of the template table
            ("in_slot", np.uint8, self.slots),
            ("slot_hazard", f4, self.slots),
            ("n_open", i4, TICK),
            ("open", np.uint8, (TICK, self.slots)),  # the slots that may start at each sample
            # The onsets of this sample, likeliest first.
            ("cursor", i4, onsets),
            ("log_odds", f4, onsets),
            ("bit", self._bits, onsets),
            ("onset_value", f4, (width, onsets)),
            ("onset_variance", f4, (width, onsets)),
            ("onset_weight", f4, onsets),
            # What this sample says of each path before it forks.
            ("residual", f4, (width, paths)),
            ("variance", f4, (width, paths)),
            ("older", f4, (2, paths)),  # the two products of `joint_student`, less the newest layer
            ("weight", f4, paths),
            ("layers", np.uint8, paths),
            ("just_forked", np.uint8, paths),
            ("fit", f4, paths),
            ("ceiling", f4, paths),  # the score that a perfect fit would give
            ("active", i8, paths),
            ("earlier", i8, self._second_word),
            ("tip", i8, paths),
            ("fired", self._bits, paths),
        )

    @cached_property
    def fields(self) -> tuple[tuple[Any, ...], ...]:
        paths = self._paths
        history = record(
            ("parent", i8, (HISTORY_RING, paths)),
            ("cursor", np.uint16, (HISTORY_RING, paths + _PADDING)),
            ("twin", i4, paths),  # the next path in the same bucket
            ("dissent", i8, paths),  # the first node on which the path differs from the best
        )
        # Each lane lists its candidates in a part of its own.
        candidates = record(
            ("score", f4, paths * (self._onsets + 1)),
            ("origin", i4, paths * (self._onsets + 1)),  # parent << CURSOR_BITS | the new cursor
        )
        return (
            ("now", i8),  # the first sample of the tick being decoded
            ("n_units", i4),
            ("capacity", i4),  # of the beam
            ("tuning", TUNING),
            ("beam", self.beam),
            ("work", self.work),
            ("templates", self.templates),
            ("renewal", self.renewal),
            ("signal", self.signal),
            ("discharges", DISCHARGES),
            ("history", history),
            ("candidates", candidates),
        )

    @cached_property
    def channel(self) -> np.dtype[Any]:
        return record(*self.fields)

    @cached_property
    def port(self) -> np.dtype[Any]:
        """What crosses between host and kernel. On the GPU it is mapped, pinned memory."""
        return record(
            ("fine", f4, BLOCK_TICKS * FINE_TICK * self.width),  # in: the block, in σ
            ("onset", i8, DISCHARGE_RING),  # out: a ring of discharges, in fine samples
            ("committed", i8, DISCHARGE_RING),  # how many samples had arrived when each was emitted
            ("unit", i4, DISCHARGE_RING),
            ("count", i8),
            ("signal_power", f4),  # running means over the contacts that are present, in σ²
            ("residual_power", f4),
        )


WIRE = Shape(1, MAX_UNITS, MAX_PATHS)
GROUP = Shape(JOINT, MAX_JOINT_UNITS + 2 * JOINT, SHARED_PATHS[JOINT])
SHAPES = {shape.width: shape for shape in (WIRE, GROUP)}
