"""New units, from dense clusters of peaks that no known unit explains."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.fit.needle.calibration.trains import (
    HALF,
    WINDOW,
    Signal,
    Train,
    inside,
)
from edge.fit.parallel import on_all_cores
from kernels.beam.layout import FINE_RATE_HZ
from kernels.fitting import take_off

THRESHOLD = 4.5  # σ; Gaussian noise passes it about once in 15 s
MAX_PEAKS = 3000  # their table of distances then takes 36 MB
MIN_MEMBERS = 8  # fewer give a median shape that is mostly noise
JITTER_SHARE = 0.03  # of a waveform's energy: what jitter adds to its distance from the next
SAME_UNIT = 1.2  # times the distance expected between two discharges of one unit
CLAIMED = 1.6  # as SAME_UNIT, from a seed's shape; wider, so that its fringe seeds no twin
OVERSAMPLING = 3  # clusters tried for each one kept, since the densest are not the largest
ON_A_CONTACT = 12  # new units that one contact may propose at a time
NEIGHBOURS = 3  # contacts on which peaks are compared; more would seldom be free of other units
OVER_JITTER = 0.6  # of a known waveform's height: a residual below that may be its own jitter
_JITTER_WIDTH = FINE_RATE_HZ // 1000 + 1  # jitter moves a peak by well under ±0.5 ms
_PEAK_WIDTH = 2 * FINE_RATE_HZ // 1000 + 1  # the lobes of one waveform lie within ±1 ms
_CORE = slice(HALF - FINE_RATE_HZ // 1000, HALF + FINE_RATE_HZ // 1000 + 1)  # ±1 ms
_REACH = 6  # of the interpolator, in fine samples


class _Cluster(NamedTuple):
    marks: NDArray[np.int64]
    offsets: Signal  # from each mark to its peak, in fine samples
    peak: float


def neighbours_of(signal: Signal) -> NDArray[np.int64]:
    """For each contact, itself and then those that are loud at the same moments."""
    if signal.shape[1] == 1:
        return np.zeros((1, 1), np.int64)
    whole = signal[: len(signal) // _PEAK_WIDTH * _PEAK_WIDTH]
    frames = whole.reshape(-1, _PEAK_WIDTH, signal.shape[1])
    loudness = np.log1p(np.maximum(frames.max(axis=1), -frames.min(axis=1)))
    together = np.corrcoef(np.diff(loudness, axis=0).T) + np.eye(signal.shape[1])
    return np.argsort(-np.nan_to_num(together), axis=1)[:, :NEIGHBOURS]


def find_seeds(
    residual: Signal, known: Sequence[Train], neighbours: NDArray[np.int64], most: int
) -> list[Train]:
    """Up to `most` new units, the most prominent first."""

    def propose(near: NDArray[np.int64]) -> list[_Cluster]:
        marks = _peaks(residual, known, near)
        marks = marks[:: len(marks) // MAX_PEAKS + 1]
        return _clusters(residual[:, near], marks, min(most, ON_A_CONTACT))

    def seed(cluster: _Cluster) -> Train:
        snippets = aligned(residual, cluster.marks, cluster.offsets, WINDOW)
        return Train(np.median(snippets, axis=0), cluster.marks)

    clusters = chain.from_iterable(on_all_cores(propose, list(neighbours)))
    ranked = sorted(clusters, key=lambda cluster: -cluster.peak * np.sqrt(len(cluster.marks)))
    return on_all_cores(seed, ranked[:most])


def _peaks(residual: Signal, known: Sequence[Train], near: NDArray[np.int64]) -> NDArray[np.int64]:
    """Those of the first contact that are the tallest nearby, and no known waveform's jitter."""
    size, explained = np.abs(residual[:, near[0]]), np.zeros(len(residual), np.float32)
    for train in known:
        take_off(explained, train.shape[:, near[0]].copy(), train.marks - HALF)
    marks = inside(np.flatnonzero(size > THRESHOLD), residual)
    around = marks[:, None] + np.arange(_PEAK_WIDTH) - _PEAK_WIDTH // 2
    marks = marks[size[marks] == np.abs(residual[around[..., None], near]).max(axis=(1, 2))]
    around = marks[:, None] + np.arange(_JITTER_WIDTH) - _JITTER_WIDTH // 2
    return marks[size[marks] > OVER_JITTER * np.abs(explained[around]).max(axis=1)]


def _clusters(near: Signal, marks: NDArray[np.int64], most: int) -> list[_Cluster]:
    """Taken greedily from the densest, so that superpositions stay out."""
    if len(marks) < MIN_MEMBERS:
        return []
    offsets = _offsets(near[:, 0], marks)
    core = aligned(near, marks, offsets, WINDOW[_CORE]).reshape(len(marks), -1)
    energy = np.sum(core**2, axis=1)
    # Two discharges of one unit differ by the noise of both, and by jitter that grows with them:
    # |a - b|² < SAME_UNIT · (2n + JITTER_SHARE · (|a|² + |b|²)), solved here for a·b.
    least = (1 - SAME_UNIT * JITTER_SHARE) * energy / 2 - SAME_UNIT * core.shape[1] / 2
    products = core @ core.T
    products -= least
    alike = products > least[:, None]
    free, density = np.ones(len(marks), bool), alike.sum(axis=1)
    clusters: list[_Cluster] = []
    while len(clusters) < OVERSAMPLING * most:
        members = alike[np.argmax(density * free)] & free
        if members.sum() < MIN_MEMBERS:
            break
        own = marks[members], offsets[members]
        # Over the whole window, since a cluster may sit on a lesser phase of a large unit.
        peak = np.abs(np.median(aligned(near[:, :1], *own, WINDOW), axis=0)).max()
        clusters.append(_Cluster(*own, float(peak)))
        misfit = np.sum((core - np.median(core[members], axis=0)) ** 2, axis=1)
        taken = free & (members | (misfit < CLAIMED * (core.shape[1] + JITTER_SHARE * energy)))
        free &= ~taken
        density -= alike[taken].sum(axis=0)
    return clusters


def _offsets(column: Signal, marks: NDArray[np.int64]) -> Signal:
    """From each mark to the top of the parabola through its peak, in fine samples."""
    before, top, after = (column[marks + k] for k in (-1, 0, 1))
    bend = before - 2 * top + after
    return np.clip(0.5 * (before - after) / np.where(bend == 0, 1, bend), -0.5, 0.5)


def aligned(
    signal: Signal, marks: NDArray[np.int64], offsets: Signal, window: NDArray[np.int64]
) -> Signal:
    """Snippets (marks, window, contacts), interpolated so that each peak falls exactly on 0."""
    wider = signal[marks[:, None] + np.arange(window[0] - _REACH, window[-1] + _REACH + 1)]
    snippets = np.zeros((len(marks), len(window), signal.shape[1]), np.float32)
    for k in range(-_REACH, _REACH + 1):
        weight = np.sinc(k - offsets) * np.sinc((k - offsets) / (_REACH + 1))
        snippets += weight[:, None, None] * wider[:, _REACH + k :][:, : len(window)]
    return snippets
