"""New units, from dense clusters of peaks that no known unit explains."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from edge.fit.needle.calibration.trains import (
    HALF,
    WINDOW,
    Signal,
    Train,
    inside,
    residual_of,
)
from kernels.beam.layout import FINE_RATE_HZ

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


def neighbours_of(signal: Signal) -> NDArray[np.int64]:
    """For each contact, itself and then those that are loud at the same moments."""
    if signal.shape[1] == 1:
        return np.zeros((1, 1), np.int64)
    frames = np.abs(signal[: len(signal) // _PEAK_WIDTH * _PEAK_WIDTH])
    loudness = np.log1p(frames.reshape(-1, _PEAK_WIDTH, signal.shape[1]).max(axis=1))
    together = np.corrcoef(np.diff(loudness, axis=0).T) + np.eye(signal.shape[1])
    return np.argsort(-np.nan_to_num(together), axis=1)[:, :NEIGHBOURS]


def find_seeds(
    residual: Signal, known: Sequence[Train], neighbours: NDArray[np.int64], most: int
) -> list[Train]:
    """Up to `most` new units, the most prominent first."""
    tallest = maximum_filter1d(np.abs(residual), _PEAK_WIDTH, axis=0)
    explained = np.abs(residual_of(np.zeros_like(residual), known))
    seeds = []
    for near in neighbours:
        size = np.abs(residual[:, near[0]])
        stands_out = (size > THRESHOLD) & (size == tallest[:, near].max(axis=1))
        stands_out &= size > OVER_JITTER * maximum_filter1d(explained[:, near[0]], _JITTER_WIDTH)
        marks = inside(np.flatnonzero(stands_out), residual)
        seeds += _clusters(
            residual, marks[:: len(marks) // MAX_PEAKS + 1], near, min(most, ON_A_CONTACT)
        )
    seeds.sort(key=lambda seed: -seed.peak * np.sqrt(len(seed.marks)))
    return seeds[:most]


def _clusters(
    residual: Signal, marks: NDArray[np.int64], near: NDArray[np.int64], most: int
) -> list[Train]:
    """Taken greedily from the densest, so that superpositions stay out."""
    if len(marks) < MIN_MEMBERS:
        return []
    offsets = _offsets(residual[:, near[0]], marks)
    core = aligned(residual[:, near], marks, offsets, WINDOW[_CORE]).reshape(len(marks), -1)
    energy = np.sum(core**2, axis=1)
    pair = energy[:, None] + energy
    # Two discharges of one unit differ by the noise of both, and by jitter that grows with them.
    alike = pair - 2 * core @ core.T < SAME_UNIT * (2 * core.shape[1] + JITTER_SHARE * pair)
    free, density = np.ones(len(marks), bool), alike.sum(axis=1)
    seeds: list[Train] = []
    while len(seeds) < OVERSAMPLING * most:
        members = alike[np.argmax(density * free)] & free
        if members.sum() < MIN_MEMBERS:
            break
        shape = np.median(aligned(residual, marks[members], offsets[members], WINDOW), axis=0)
        seeds.append(Train(shape, marks[members]))
        misfit = np.sum((core - shape[_CORE, near].ravel()) ** 2, axis=1)
        taken = free & (members | (misfit < CLAIMED * (core.shape[1] + JITTER_SHARE * energy)))
        free &= ~taken
        density -= alike[taken].sum(axis=0)
    return seeds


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
