"""Phases that score each path against one sample, and fork it.

A path predicts the sum of its waveforms in flight, with the variance

    v = noise + Σ (a·h)² + (b·h')²

for amplitude and timing jitter a and b. With ℓ_i the Student log-likelihood of the sample under
the i oldest layers, a path of n layers gains

    ℓ_n - w · Σ (i - 1) · R_i · ζ_i · |ℓ_i - ℓ_(i-1)|

The second term is the penalty on superposition (Yu 2022, eqs 10 to 18), with its four factors.
"""

import numpy as np
from numpy import float32 as f32

from kernels.beam.lanes import largest, share
from kernels.beam.layout import (
    CHILDREN,
    CURSOR_BITS,
    CURSOR_MASK,
    FINE_RING,
    LAYERS,
    PHASES,
    ROW,
    Record,
)
from kernels.beam.select import list_survivors
from kernels.jit import shared
from kernels.maths import HALF, NEVER, ONE, ZERO, Real, fast_log, log_student

TOP = LAYERS - 1


@shared
def predict(ch: Record, beam: Record, step: int, lane: int, lanes: int) -> None:
    """Take each path's layers off the sample, oldest first, and move its cursors on."""
    templates, parents = ch.templates, ch.parents
    sample = ch.signal.fine[(ch.now + step) * PHASES % FINE_RING]
    noise = ch.signal.noise_variance
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        flight, moved = beam.flight[path], 0
        residual, variance, below = sample, noise, ZERO
        for layer in range(LAYERS):
            cursor = (flight >> (CURSOR_BITS * (TOP - layer))) & CURSOR_MASK
            residual -= templates.value[cursor]
            variance += templates.variance[cursor]
            restraint = templates.attenuation[cursor] * ch.laws.regularity[cursor // ROW]
            parents.residual[layer, path] = residual
            parents.variance[layer, path] = variance
            parents.weight[layer, path] = below * restraint
            below += ONE if cursor else ZERO
            following = np.int64(templates.following[cursor])
            moved = (moved << (CURSOR_BITS * (following != 0))) | following
        parents.layers[path] = below
        beam.flight[path] = moved


@shared
def weigh(ch: Record, beam: Record, lane: int, lanes: int) -> None:
    """Add the sample's penalised likelihood to each path, supposing that no unit fires."""
    parents, dof = ch.parents, ch.tuning.dof
    best = NEVER
    first, last = share(beam.count, lane, lanes)
    for path in range(first, last):
        score = beam.score[path]
        fit = log_student(parents.residual[0, path], parents.variance[0, path], dof)
        for layer in range(1, LAYERS):
            without = fit
            fit = log_student(parents.residual[layer, path], parents.variance[layer, path], dof)
            score -= parents.weight[layer, path] * abs(fit - without)
        parents.fit[path] = fit
        parents.ceiling[path] = score - HALF * fast_log(parents.variance[TOP, path])
        beam.score[path] = score + fit
        best = max(best, score + fit)
    beam.lane_best[lane] = best


@shared
def fork(ch: Record, beam: Record, step: int, lane: int, lanes: int) -> None:
    """List the candidates for the next beam: each path as it is, and with each allowed onset.

    A path starts at most one waveform at a sample. Onsets come likeliest first, so scoring stops
    at the first that even a perfect fit could not bring within the beam.
    """
    floor = largest(beam.lane_best, lanes) - ch.tuning.beam_nats
    first, last = share(beam.count, lane, lanes)
    start = first * CHILDREN
    end = start
    for path in range(first, last):
        needed = floor - ch.parents.ceiling[path]
        if ch.open.log_odds[step, 0] >= needed and ch.parents.layers[path] < f32(LAYERS):
            end = _score_onsets(ch, beam, step, path, needed, end)
    list_survivors(ch, beam, floor, end, lane, lanes)


@shared
def _score_onsets(ch: Record, beam: Record, step: int, path: int, needed: Real, at: int) -> int:
    opened, parents, candidates = ch.open, ch.parents, ch.candidates
    n = 8
    while opened.log_odds[step, n] >= needed:
        n += 8
    residual, variance = parents.residual[TOP, path], parents.variance[TOP, path]
    without, below, fired = parents.fit[path], parents.layers[path], beam.fired[path]
    before, dof, at = beam.score[path] - without, ch.tuning.dof, max(at, 0)
    for k in range(n):
        fit = log_student(
            residual - opened.value[step, k], variance + opened.variance[step, k], dof
        )
        penalty = below * opened.weight[step, k] * abs(fit - without)
        score = before + opened.log_odds[step, k] + fit - penalty
        candidates.score[at + k] = NEVER if fired & opened.bit[step, k] else score
        candidates.origin[at + k] = (path << CURSOR_BITS) | opened.cursor[step, k]
    return at + n
