"""A path's own templates: the prediction that they give, and their three estimators."""

import numpy as np
from numpy import float32 as f32

from kernels.beam.layout import Record
from kernels.jit import shared
from kernels.maths import ONE, ZERO, Index, Real, fast_exp
from kernels.published.layout import KALMAN, NLMS, STEP

FORGET_EVERY = 1024  # samples


@shared
def tap_of(ch: Record, own: Record, unit: int) -> int:
    return ch.paper.offset[unit] + np.int32(own.elapsed[unit] / STEP)


@shared
def list_flying(ch: Record, own: Record) -> None:
    n = 0
    for unit in range(ch.n_units):
        if own.elapsed[unit] < STEP * f32(ch.paper.length[unit]):
            at = n
            while at > 0 and own.elapsed[own.flying[at - 1]] < own.elapsed[unit]:
                own.flying[at] = own.flying[at - 1]
                at -= 1
            own.flying[at] = unit
            n += 1
    own.n_flying = n


@shared
def _row(ch: Record, place: int, tap: int) -> int:
    return max((place * ch.paper.n_taps + tap) * ch.paper.n_taps, 0)


@shared
def added_variance(ch: Record, place: int, unit: Index, tap: int, n_below: int) -> Real:
    """What a tap adds to the innovation's variance, on top of the oldest `n_below` in flight.

    That is its part of ψ·P·ψ' for the Kalman filter (4.9), and of ṽ·V for the others (4.15).
    """
    own = ch.paper.store[place]
    if ch.paper.settings.templates != KALMAN:
        return own.uncertainty[unit] * ch.paper.noise
    row = _row(ch, place, tap)
    added = ch.covariance[row + tap]
    for k in range(n_below):
        added += f32(2) * ch.covariance[row + tap_of(ch, own, own.flying[k])]
    return added


@shared
def correct(ch: Record, place: int, sample: Real) -> None:
    """Move the taps in flight toward the sample (4.10, 4.14 or 4.21), and update V (4.32)."""
    paper, own = ch.paper, ch.paper.store[place]
    error, variance = sample, paper.noise
    for k in range(own.n_flying):
        tap = tap_of(ch, own, own.flying[k])
        error -= own.taps[tap]
        variance += added_variance(ch, place, own.flying[k], tap, k)
    variance = max(variance, paper.noise)
    if paper.settings.templates == KALMAN and own.n_flying:
        _kalman(ch, place, error, variance)
    elif own.n_flying:
        for k in range(own.n_flying):
            unit = own.flying[k]
            gain = own.uncertainty[unit] * paper.noise / variance
            own.taps[tap_of(ch, own, unit)] += gain * error
            if paper.settings.templates == NLMS:  # the misalignment shrinks, and drift renews it
                drift = own.t0[unit] / (STEP * paper.settings.window)
                own.uncertainty[unit] += (drift * drift - gain * own.uncertainty[unit]) / f32(
                    paper.length[unit]
                )
    left = error * paper.noise / variance
    own.noise += (left * left - own.noise) / paper.settings.window


@shared
def _kalman(ch: Record, place: int, error: Real, variance: Real) -> None:
    """H += K·ε and P -= K·v·K', with K·v = P·ψ' gathered behind the taps."""
    own, n = ch.paper.store[place], max(ch.paper.n_taps, 0)
    for j in range(n):
        own.taps[n + j] = ZERO
    for k in range(own.n_flying):
        row = _row(ch, place, tap_of(ch, own, own.flying[k]))
        for j in range(n):
            own.taps[n + j] += ch.covariance[row + j]
    for i in range(n):
        gain, row = own.taps[n + i] / variance, _row(ch, place, i)
        if abs(gain) > f32(1e-7):  # most taps have never overlapped these
            own.taps[i] += gain * error
            for j in range(n):
                ch.covariance[row + j] -= gain * own.taps[n + j]


@shared
def forget(ch: Record, place: int) -> None:
    """The tracking window of the Kalman filter: P grows, though never beyond its prior."""
    own, n = ch.paper.store[place], max(ch.paper.n_taps, 0)
    growth = fast_exp(f32(FORGET_EVERY) / (STEP * ch.paper.settings.window))
    for i in range(n):
        room = ch.paper.prior_variance[i] / max(ch.covariance[_row(ch, place, i) + i], f32(1e-12))
        own.taps[n + i] = max(min(growth, room), ONE) ** f32(0.5)
    for i in range(n):
        row = _row(ch, place, i)
        for j in range(n):
            ch.covariance[row + j] *= own.taps[n + i] * own.taps[n + j]


@shared
def copy_covariance(ch: Record, source: int, target: int) -> None:
    start, to = _row(ch, source, 0), _row(ch, target, 0)
    for k in range(ch.paper.n_taps * ch.paper.n_taps):
        ch.covariance[to + k] = ch.covariance[start + k]
