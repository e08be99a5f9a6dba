"""Phases that score each path against one sample, and fork it.

On each contact, a path predicts the sum of its waveforms in flight, with the variance

    v = noise + Σ (a·h)² + (b·h')²

for amplitude and timing jitter a and b. With ℓ the Student log-likelihood of the sample, summed over
the contacts, and ℓ' the same without the newest of the path's n waveforms, the path gains

    ℓ - w · (n - 1) · R · ζ · |ℓ - ℓ'|

The second term is the penalty on superposition (Yu 2022, eqs 10 to 18), with its four factors. The
paper charges every layer. Here the newest alone pays, which takes two logarithms whatever the depth.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.active import cursor_at, earlier_of, most_layers, pushed
from kernels.beam.gate import width_of
from kernels.beam.lanes import share
from kernels.beam.layout import CURSOR_BITS, FINE_RING, PHASES, ROW, VECTOR, WORD_LAYERS, Record
from kernels.beam.select import list_survivors
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, Index, Real, fast_log, joint_student
from kernels.packs import append, first_of, greatest, store, where

FEW_LAYERS = 3


@shared
def predict(ch: Record, beam: Record, work: Record, step: int, lane: int, lanes: int) -> None:
    """Take each path's layers off the sample, and move its cursors on.

    Nearly all paths have a few layers, and those get code of their own with fewer steps.
    """
    at = (ch.now + step) * PHASES % FINE_RING * width_of(ch)
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        if beam.active[path] >> CURSOR_BITS * FEW_LAYERS == 0:
            _predict_path(ch, beam, work, at, path, FEW_LAYERS)
        else:
            _predict_path(ch, beam, work, at, path, most_layers(beam))


@shared
def _predict_path(ch: Record, beam: Record, work: Record, at: int, path: int, depth: int) -> None:
    templates, per_dof = ch.templates, ONE / ch.tuning.dof
    active, earlier = beam.active[path], earlier_of(beam, path)
    newest, variances, widened = cursor_at(earlier, active, 0), ONE, ONE
    for contact in range(width_of(ch)):
        residual, variance = ch.signal.fine[at + contact], work.noise[contact]
        for layer in range(1, depth):
            cursor = cursor_at(earlier, active, layer)
            residual -= templates.value[cursor, contact]
            variance += templates.variance[cursor, contact]
        variances *= variance
        widened *= variance + residual * residual * per_dof
        work.residual[contact, path] = residual - templates.value[newest, contact]
        work.variance[contact, path] = variance + templates.variance[newest, contact]
    work.older[0, path], work.older[1, path] = variances, widened
    layers = _move_on(templates, beam, path, earlier, active, depth)
    restraint = templates.attenuation[newest] * ch.renewal.regularity[newest // ROW]
    work.layers[path], work.weight[path] = layers, (f32(layers) - ONE) * restraint
    work.just_forked[path] = newest % ROW // PHASES == 1


@shared
def _move_on(
    templates: Record, beam: Record, path: int, earlier: Index, active: Index, depth: int
) -> Index:
    """Advance the cursors, less those that end. Returns how many there were."""
    high = low = np.int64(0)
    layers = 0
    for layer in range(depth):
        cursor = cursor_at(earlier, active, depth - 1 - layer)
        high, low = pushed(high, low, templates.following[cursor])
        layers += cursor != 0
    beam.active[path] = low
    if depth > WORD_LAYERS:
        beam.earlier[path] = high
    return np.int32(layers)


@shared
def weigh(
    ch: Record, beam: Record, work: Record, load: Any, pack: int, lane: int, lanes: int
) -> None:
    """Add the sample's penalised likelihood to each path, supposing that no unit fires."""
    dof, per_dof, best = ch.tuning.dof, ONE / ch.tuning.dof, NEVER
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last, pack):
        variances = widened = ONE
        for contact in range(width_of(ch)):
            residual = load(work.residual[contact], path)
            variance = load(work.variance[contact], path)
            variances *= variance
            widened *= variance + residual * residual * per_dof
        fit = joint_student(variances, widened, dof)
        without = joint_student(load(work.older[0], path), load(work.older[1], path), dof)
        score = load(beam.score, path) - load(work.weight, path) * abs(fit - without)
        store(work.fit, path, fit)
        store(work.ceiling, path, score - HALF * fast_log(variances))
        store(beam.score, path, score + fit)
        best = max(best, first_of(score + fit, last - path))
    beam.lane_best[lane] = greatest(best)


@shared
def fork(
    ch: Record, beam: Record, work: Record, best: Real, load: Any, pack: int, lane: int, lanes: int
) -> None:
    """List the candidates for the next beam: each path as it is, and with each allowed onset.

    A path starts at most one waveform at a sample. So that two units can fire together, one that
    has just started a waveform may start another a sample late.

    A path tries VECTOR onsets at a time: as one pack on the CPU, and by a team of lanes on the GPU.
    They come likeliest first, so it stops where even a perfect fit would fall outside the beam.
    """
    floor, room = best - ch.tuning.beam_nats, most_layers(beam)
    scores, origins = ch.candidates.score, ch.candidates.origin
    team, half = min(VECTOR // pack, lanes), len(work.cursor) // 2
    start = lane * (len(scores) // lanes)
    end, top = start, NEVER
    for path in range(lane // team, beam.count, lanes // team):
        needed = floor - work.ceiling[path]
        if work.log_odds[0] >= needed and work.layers[path] < room:
            for late in range(1 + (work.just_forked[path] & ch.tuning.late_starts)):
                onset = late * half + lane % team * pack
                while work.log_odds[onset] >= needed:
                    score = _score_onsets(ch, beam, work, load, path, onset)
                    origin = load(work.cursor, onset) | path << CURSOR_BITS
                    end = append(scores, origins, end, score, origin, score >= floor)
                    top, onset = max(top, score), onset + team * pack
    list_survivors(ch, beam, work, floor, (start, end, greatest(top)), lane, lanes)


@shared
def _score_onsets(ch: Record, beam: Record, work: Record, load: Any, path: int, onset: int) -> Real:
    dof, per_dof = ch.tuning.dof, ONE / ch.tuning.dof
    variances = widened = ONE
    for contact in range(width_of(ch)):
        residual = work.residual[contact, path] - load(work.onset_value[contact], onset)
        variance = work.variance[contact, path] + load(work.onset_variance[contact], onset)
        variances *= variance
        widened *= variance + residual * residual * per_dof
    gain = joint_student(variances, widened, dof) - work.fit[path]
    penalty = f32(work.layers[path]) * load(work.onset_weight, onset) * abs(gain)
    score = beam.score[path] + load(work.log_odds, onset) + gain - penalty
    return where(load(work.bit, onset) & beam.fired[path] != 0, NEVER, score)
