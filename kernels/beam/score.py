"""Phases that score each path against one sample, and fork it.

On each contact, a path predicts the sum of its waveforms in flight, with the variance

    v = noise + Σ (a·h)² + (b·h')²

for amplitude and timing jitter a and b. With ℓ the Student log-likelihood of the sample, summed over
the contacts, and ℓ' the same without the newest of the path's n waveforms, the path gains

    ℓ - w · (n - 1) · R · ζ · |ℓ - ℓ'|

The second term is the penalty on superposition (Yu 2022, eqs 10 to 18), with its four factors. The
paper charges every layer. Here the newest alone pays, which takes two logarithms whatever the depth.
"""

import numpy as np
from numpy import float32 as f32

from kernels.beam.active import cursor_at, earlier_of, is_deep, pushed
from kernels.beam.gate import width_of
from kernels.beam.lanes import share
from kernels.beam.layout import CURSOR_BITS, FINE_RING, PHASES, ROW, VECTOR, WORD_LAYERS, Record
from kernels.beam.select import children, list_survivors
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, Index, Real, fast_log, joint_student


@shared
def predict(ch: Record, beam: Record, work: Record, step: int, lane: int, lanes: int) -> None:
    """Take each path's layers off the sample, oldest first, and move its cursors on."""
    templates, width, per_dof = ch.templates, width_of(ch), ONE / ch.tuning.dof
    at = (ch.now + step) * PHASES % FINE_RING * width
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        active, earlier = beam.active[path], earlier_of(beam, path)
        newest, variances, widened = cursor_at(active, 0), ONE, ONE
        for contact in range(width):
            residual, variance = ch.signal.fine[at + contact], work.noise[contact]
            if earlier:
                residual, variance = _take_off(templates, earlier, 0, contact, residual, variance)
            residual, variance = _take_off(templates, active, 1, contact, residual, variance)
            variances *= variance
            widened *= variance + residual * residual * per_dof
            work.residual[contact, path] = residual - templates.value[newest, contact]
            work.variance[contact, path] = variance + templates.variance[newest, contact]
        work.older[0, path], work.older[1, path] = variances, widened
        layers = _move_on(templates, beam, path, earlier, active)
        restraint = templates.attenuation[newest] * ch.renewal.regularity[newest // ROW]
        work.layers[path], work.weight[path] = layers, (f32(layers) - ONE) * restraint
        work.just_forked[path] = newest % ROW // PHASES == 1


@shared
def _take_off(
    templates: Record, word: Index, newest: int, contact: int, residual: Real, variance: Real
) -> tuple[Real, Real]:
    for layer in range(newest, WORD_LAYERS):
        cursor = cursor_at(word, layer)
        residual -= templates.value[cursor, contact]
        variance += templates.variance[cursor, contact]
    return residual, variance


@shared
def _move_on(templates: Record, beam: Record, path: int, earlier: Index, active: Index) -> Index:
    """Advance the cursors, less those that end. Returns how many there were."""
    high = low = np.int64(0)
    layers = 0
    if earlier:
        for layer in range(WORD_LAYERS):
            cursor = cursor_at(earlier, WORD_LAYERS - 1 - layer)
            high, low = pushed(high, low, templates.following[cursor])
            layers += cursor != 0
    for layer in range(WORD_LAYERS):
        cursor = cursor_at(active, WORD_LAYERS - 1 - layer)
        high, low = pushed(high, low, templates.following[cursor])
        layers += cursor != 0
    beam.active[path] = low
    if is_deep(beam):
        beam.earlier[path] = high
    return np.int32(layers)


@shared
def weigh(ch: Record, beam: Record, work: Record, lane: int, lanes: int) -> None:
    """Add the sample's penalised likelihood to each path, supposing that no unit fires."""
    dof, per_dof, best = ch.tuning.dof, ONE / ch.tuning.dof, NEVER
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        variances = widened = ONE
        for contact in range(width_of(ch)):
            residual, variance = work.residual[contact, path], work.variance[contact, path]
            variances *= variance
            widened *= variance + residual * residual * per_dof
        fit = joint_student(variances, widened, dof)
        without = joint_student(work.older[0, path], work.older[1, path], dof)
        score = beam.score[path] - work.weight[path] * abs(fit - without)
        work.fit[path], work.ceiling[path] = fit, score - HALF * fast_log(variances)
        beam.score[path] = score + fit
        best = max(best, score + fit)
    beam.lane_best[lane] = best


@shared
def fork(ch: Record, beam: Record, work: Record, best: Real, lane: int, lanes: int) -> None:
    """List the candidates for the next beam: each path as it is, and with each allowed onset.

    A path starts at most one waveform at a sample. So that two units can fire together, one that
    has just started a waveform may start another a sample late.

    Onsets come likeliest first, so scoring stops at the first that even a perfect fit could not
    bring within the beam.
    """
    floor, room = best - ch.tuning.beam_nats, WORD_LAYERS * (2 if is_deep(beam) else 1)
    first, last = share(beam.count, lane, lanes)
    end = first * children(work)
    for path in range(first, last):
        needed = floor - work.ceiling[path]
        if work.log_odds[0] >= needed and work.layers[path] < room:
            for late in range(1 + work.just_forked[path] * ch.tuning.late_starts):
                end = _score_onsets(
                    ch, beam, work, path, late * (len(work.cursor) // 2), needed, end
                )
    list_survivors(ch, beam, work, floor, end, lane, lanes)


@shared
def _score_onsets(
    ch: Record, beam: Record, work: Record, path: int, base: int, needed: Real, at: int
) -> int:
    candidates, n, base = ch.candidates, VECTOR, max(base, 0)
    while work.log_odds[base + n] >= needed:
        n += VECTOR
    without, below, fired = work.fit[path], f32(work.layers[path]), beam.fired[path]
    before, dof, at = beam.score[path] - without, ch.tuning.dof, max(at, 0)
    per_dof = ONE / dof
    for k in range(n):
        variances = widened = ONE
        for contact in range(width_of(ch)):
            residual = work.residual[contact, path] - work.onset_value[contact, base + k]
            variance = work.variance[contact, path] + work.onset_variance[contact, base + k]
            variances *= variance
            widened *= variance + residual * residual * per_dof
        fit = joint_student(variances, widened, dof)
        score = (
            before
            + work.log_odds[base + k]
            + fit
            - below * work.onset_weight[base + k] * abs(fit - without)
        )
        candidates.score[at + k] = NEVER if fired & work.bit[base + k] else score
        candidates.origin[at + k] = (path << CURSOR_BITS) | np.int32(work.cursor[base + k])
    return at + n
