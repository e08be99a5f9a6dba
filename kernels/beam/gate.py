"""Phases that take in the signal and decide where a discharge may start."""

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
    Record,
)
from kernels.jit import shared
from kernels.maths import NEVER, ZERO


@shared
def take_samples(ch: Record, port: Record, tick: int, lane: int, lanes: int) -> None:
    """Copy one tick of the block into the signal ring, `LOOKAHEAD` samples ahead of the present."""
    arrival = (ch.now + LOOKAHEAD) * PHASES
    first, last = share(FINE_TICK, lane, lanes)
    for k in range(first, last):
        ch.signal.fine[(arrival + k) % FINE_RING] = port.fine[tick * FINE_TICK + k]
        ch.signal.explained[(arrival + k + SPAN * PHASES) % FINE_RING] = ZERO


@shared
def measure_loudness(ch: Record, lane: int, lanes: int) -> None:
    """Note the largest magnitude around each sample that the new ones complete."""
    first, last = share(TICK, lane, lanes)
    for k in range(first, last):
        centre = ch.now + MAX_LEAD + k
        peak = ZERO
        for offset in range(-GATE_REACH * PHASES, GATE_REACH * PHASES + 1):
            peak = max(peak, abs(ch.signal.fine[(centre * PHASES + offset) % FINE_RING]))
        ch.signal.loudness[centre % SIGNAL_RING] = peak


@shared
def notice_activity(ch: Record, beam: Record, lane: int) -> None:
    """A tick is skipped when one empty path faces a quiet signal."""
    if lane == 0:
        peak = ZERO
        for k in range(TICK + MAX_LEAD):
            peak = max(peak, ch.signal.loudness[(ch.now + k) % SIGNAL_RING])
        beam.busy = beam.count > 1 or beam.flight[0] != 0 or peak >= ch.signal.quietest_gate


@shared
def open_gates(ch: Record, lane: int, lanes: int) -> None:
    """List the onsets allowed at each sample of the tick, likeliest first.

    A unit may start only if the signal is loud enough where its peak would fall. That is the
    activity gate Z[n] of Yu 2019, and also the end-of-segment rule of Yu 2022 (III-C): an onset
    whose waveform would peak in the quiet after a segment is never forked.
    """
    laws, templates, opened = ch.laws, ch.templates, ch.open
    first, last = share(TICK, lane, lanes)
    for step in range(first, last):
        n = 0
        for rank in range(ch.n_units):
            unit = np.int64(laws.by_odds[rank])
            loudness = ch.signal.loudness[(ch.now + step + templates.lead[unit]) % SIGNAL_RING]
            if loudness < templates.gate[unit] or laws.log_odds[unit] <= NEVER:
                continue
            # Having fired, the unit no longer pays for staying silent in the rest of the tick.
            log_odds = laws.log_odds[unit] + laws.hazard[unit] * f32(TICK - step)
            for phase in range(PHASES):
                cursor = (unit + 1) * ROW + phase
                opened.cursor[step, n] = cursor
                opened.log_odds[step, n] = log_odds
                opened.value[step, n] = templates.value[cursor]
                opened.variance[step, n] = templates.variance[cursor]
                opened.weight[step, n] = templates.attenuation[cursor] * laws.regularity[unit + 1]
                opened.bit[step, n] = 1 << unit
                n += 1
        opened.count[step] = n
        for spare in range(n, n + 8):  # forks are scored eight at a time
            opened.log_odds[step, spare] = NEVER
