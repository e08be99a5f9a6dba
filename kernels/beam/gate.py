"""Phases that take in the signal and decide where a discharge may start."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.lanes import share
from kernels.beam.layout import (
    FINE_RING,
    FINE_TICK,
    GATE_REACH,
    LOOKAHEAD,
    MAX_LEAD,
    PHASES,
    ROW,
    SIGNAL_RING,
    SPAN,
    TICK,
    VECTOR,
    Record,
)
from kernels.jit import shared
from kernels.maths import NEVER, ZERO, Index
from kernels.packs import as_bits

ABSENT_VARIANCE = f32(1e7)  # no waveform then changes a score
NO_SLOT = NO_UNIT = 255


@shared
def width_of(ch: Record) -> int:
    return len(ch.signal.noise_variance)


@shared
def take_samples(ch: Record, port: Record, tick: int, lane: int, lanes: int) -> None:
    """Copy one tick of the block into the signal ring, `LOOKAHEAD` samples ahead of the present."""
    width, ring = width_of(ch), len(ch.signal.fine)
    arrival = (ch.now + LOOKAHEAD) * PHASES * width % ring
    cleared = (arrival + SPAN * PHASES * width) % ring
    first, last = share(FINE_TICK * width, lane, lanes)
    for k in range(first, last):
        ch.signal.fine[(arrival + k) % ring] = port.fine[tick * FINE_TICK * width + k]
        ch.signal.explained[(cleared + k) % ring] = ZERO


@shared
def is_present(ch: Record, contact: int, first_sample: int) -> bool:
    """Whether the contact has any signal in the tick that starts there."""
    width, heard = width_of(ch), False
    for k in range(TICK):
        heard |= ch.signal.fine[(first_sample + k) * PHASES % FINE_RING * width + contact] != ZERO
    return heard or width == 1


@shared
def measure_loudness(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """Note the largest magnitude around each sample that the new ones complete, and who is absent."""
    width = width_of(ch)
    first, last = share(TICK * width, lane, lanes)
    for k in range(first, last):
        centre, contact = ch.now + MAX_LEAD + k // width, k % width
        peak = ZERO
        for offset in range(-GATE_REACH * PHASES, GATE_REACH * PHASES + 1):
            at = (centre * PHASES + offset) % FINE_RING
            peak = max(peak, abs(ch.signal.fine[at * width + contact]))
        ch.signal.loudness[contact, centre % SIGNAL_RING] = peak
        if centre % SIGNAL_RING < TICK:
            ch.signal.loudness[contact, centre % SIGNAL_RING + SIGNAL_RING] = peak
        if k < width:
            work.present[k] = is_present(ch, k, ch.now)
            work.noise[k] = ch.signal.noise_variance[k] if work.present[k] else ABSENT_VARIANCE


@shared
def notice_activity(ch: Record, beam: Record, lane: int, lanes: int) -> None:
    """A tick is skipped when one empty path faces a quiet signal."""
    width, peak = width_of(ch), ZERO
    if beam.count > 1 or beam.active[0] != 0:
        peak = -NEVER
    else:
        first, last = share(TICK + MAX_LEAD, lane, lanes)
        for contact in range(width):
            for k in range(first, last):
                peak = max(peak, ch.signal.loudness[contact, (ch.now + k) % SIGNAL_RING])
    beam.lane_top[lane] = peak


@shared
def try_gates(ch: Record, work: Record, load: Any, pack: int, lane: int, lanes: int) -> None:
    """Find the samples of this tick at which each unit may start.

    The signal must be loud enough where its peak would fall, on each contact where it is large.
    That is the activity gate Z[n] of Yu 2019, and also the end-of-segment rule of Yu 2022 (III-C):
    an onset whose waveform would peak in the quiet after a segment is never forked.
    """
    templates = ch.templates
    first, last = share(len(work.in_slot), lane, lanes)
    for slot in range(first, last):  # for `fill_slots`, after the barrier
        work.in_slot[slot] = NO_UNIT
    first, last = share(ch.n_units, lane, lanes)
    for unit in range(first, last):
        gates, heard = (1 << TICK) - 1, False
        for contact in range(width_of(ch)):
            gate, at = templates.gate[unit, contact], ch.now + templates.lead[unit, contact]
            if gate > ZERO and work.present[contact] and work.unit_odds[unit] > NEVER:
                loud = 0
                for step in range(0, TICK, pack):
                    loudness = load(ch.signal.loudness[contact], at % SIGNAL_RING + step)
                    loud |= as_bits(loudness >= gate) << step
                gates, heard = gates & loud, True
        work.gates[unit] = gates if heard else 0
        if work.gates[unit] == 0:
            work.unit_odds[unit] = NEVER


@shared
def fill_slots(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """Give the likeliest units that may start a slot each, by counting, which lanes can do apart."""
    odds, slots = work.unit_odds, len(work.in_slot)
    first, last = share(ch.n_units, lane, lanes)
    for unit in range(first, last):
        rank = slots
        if work.gates[unit]:
            rank = 0
            for other in range(ch.n_units):
                rank += (odds[other] > odds[unit]) | ((odds[other] == odds[unit]) & (other < unit))
        work.slot[unit + 1] = rank if rank < slots else NO_SLOT
        if rank < slots:
            work.in_slot[rank], work.slot_hazard[rank] = unit, ch.renewal.hazard[unit]
    if lane == 0:
        work.slot[0] = NO_SLOT


@shared
def list_open(ch: Record, work: Record, lane: int, lanes: int) -> None:
    """List the slots that may start at each sample of the tick."""
    first, last = share(TICK, lane, lanes)
    for step in range(first, last):
        n = 0
        for slot in range(min(ch.n_units, len(work.in_slot))):
            unit = np.int64(work.in_slot[slot])
            if unit == NO_UNIT:  # like all after it
                break
            work.open[step, n] = slot
            n += (work.gates[unit] >> step) & 1
        work.n_open[step] = n


@shared
def load_onsets(ch: Record, work: Record, step: int, lane: int, lanes: int) -> None:
    """Lay out this sample's onsets side by side, so that forks vectorise.

    The second half of the list has the same onsets one sample into their waveforms.
    """
    n, half = work.n_open[step] * PHASES, len(work.cursor) // 2
    first, last = share(n + VECTOR if n else 0, lane, lanes)
    for late in range(2):
        for k in range(first, min(last, n)):
            slot = np.int64(work.open[step, k // PHASES])
            _load_onset(ch, work, late * half + k, slot, late * PHASES + k % PHASES, step)
        for k in range(max(first, n), last):
            _pad_onset(ch, work, late * half + k)


@shared
def _pad_onset(ch: Record, work: Record, at: int) -> None:
    """An onset that cannot happen. Forks read whole vectors, and so every field of it."""
    work.log_odds[at], work.onset_weight[at] = NEVER, ZERO
    work.cursor[at], work.bit[at] = 0, 0
    for contact in range(width_of(ch)):
        work.onset_value[contact, at] = work.onset_variance[contact, at] = ZERO


@shared
def _load_onset(ch: Record, work: Record, at: int, slot: Index, phase: int, step: int) -> None:
    unit, templates = np.int64(work.in_slot[slot]), ch.templates
    cursor = (unit + 1) * ROW + phase
    # Having fired, the unit no longer pays for staying silent in the rest of the tick.
    work.log_odds[at] = work.unit_odds[unit] + work.slot_hazard[slot] * f32(TICK - step)
    work.cursor[at], work.bit[at] = cursor, np.int64(1) << slot
    work.onset_weight[at] = templates.attenuation[cursor] * ch.renewal.regularity[unit + 1]
    for contact in range(width_of(ch)):
        work.onset_value[contact, at] = templates.value[cursor, contact]
        work.onset_variance[contact, at] = templates.variance[cursor, contact]
