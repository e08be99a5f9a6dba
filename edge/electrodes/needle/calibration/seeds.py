"""New units, from dense clusters of peaks that no known unit explains."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from edge.electrodes.needle.calibration.trains import (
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
OVER_JITTER = 0.6  # of a known waveform's height: a residual below that may be its own jitter
_JITTER_WIDTH = FINE_RATE_HZ // 1000 + 1  # jitter moves a peak by well under ±0.5 ms
_PEAK_WIDTH = 2 * FINE_RATE_HZ // 1000 + 1  # the lobes of one waveform lie within ±1 ms
_CORE = slice(HALF - FINE_RATE_HZ // 1000, HALF + FINE_RATE_HZ // 1000 + 1)  # ±1 ms
_REACH = 6  # of the interpolator, in fine samples


def find_seeds(residual: Signal, known: Sequence[Train], most: int) -> list[Train]:
    """Up to `most` clusters, taken greedily from the densest, so that superpositions stay out."""
    marks = _peaks(residual, known)
    if len(marks) < MIN_MEMBERS:
        return []
    snippets = _aligned(residual, marks)
    core = snippets[:, _CORE]
    energy = np.sum(core**2, axis=1)
    pair = energy[:, None] + energy
    # Two discharges of one unit differ by the noise of both, and by jitter that grows with them.
    distance = (pair - 2 * core @ core.T) / (2 * core.shape[1] + JITTER_SHARE * pair)
    near = distance < SAME_UNIT
    free, density = np.ones(len(marks), bool), near.sum(axis=1)
    seeds: list[Train] = []
    while len(seeds) < OVERSAMPLING * most:
        hub = int(np.argmax(density * free))
        members = near[hub] & free
        if members.sum() < MIN_MEMBERS:
            break
        shape = np.median(snippets[members], axis=0).astype(np.float32)
        seeds.append(Train(shape, marks[members]))
        misfit = np.sum((core - shape[_CORE]) ** 2, axis=1)
        taken = free & (members | (misfit < CLAIMED * (core.shape[1] + JITTER_SHARE * energy)))
        free &= ~taken
        density -= near[taken].sum(axis=0)
    seeds.sort(key=lambda seed: -seed.peak * np.sqrt(len(seed.marks)))
    return seeds[:most]


def _peaks(residual: Signal, known: Sequence[Train]) -> NDArray[np.int64]:
    """Peaks that stand out from the noise, and from the jitter of the known waveforms."""
    size = np.abs(residual)
    explained = maximum_filter1d(np.abs(residual_of(np.zeros_like(residual), known)), _JITTER_WIDTH)
    tallest = size == maximum_filter1d(size, _PEAK_WIDTH)
    marks = inside(
        np.flatnonzero(tallest & (size > THRESHOLD) & (size > OVER_JITTER * explained)), residual
    )
    return marks[:: len(marks) // MAX_PEAKS + 1]


def _aligned(signal: Signal, marks: NDArray[np.int64]) -> Signal:
    """Snippets (marks, WINDOW), interpolated so that each peak falls exactly on the middle."""
    before, top, after = (signal[marks + k] for k in (-1, 0, 1))
    bend = before - 2 * top + after
    offset = np.clip(0.5 * (before - after) / np.where(bend == 0, 1, bend), -0.5, 0.5)
    snippets = np.zeros((len(marks), len(WINDOW)), np.float32)
    for k in range(-_REACH, _REACH + 1):
        weight = np.sinc(k - offset) * np.sinc((k - offset) / (_REACH + 1))
        snippets += weight[:, None] * signal[marks[:, None] + WINDOW + k]
    return snippets
