"""The blind search for sources: whitening, the CKC iteration, and two-class clustering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.ndimage import maximum_filter1d

from kernels.ckc.signal import Samples, extended

Marks = NDArray[np.int64]  # rows of the extended signal

ITERATIONS = 12


@dataclass(frozen=True, eq=False)
class Candidate:
    marks: Marks
    sil: float
    pnr_db: float
    spike_height: float  # the two centroids, where the mean discharge is at 1
    noise_height: float


def whiten(samples: Samples, correlation: Samples) -> tuple[Samples, float]:
    """Z (rows, dimensions) with Z·Z' = ȳ'·(C + ridge·I)⁻¹·ȳ, and the ridge.

    The ridge lies a little above the noise floor of C, and directions far under it are dropped.
    """
    values, vectors = linalg.eigh(correlation, driver="evd")
    present = values[np.count_nonzero(np.diag(correlation) == 0) :]  # rejected channels are zero
    ridge = float(max(4 * np.quantile(present, 0.25), 4e-5 * present.mean()))
    kept = values > 0.5 * ridge
    basis, rows = vectors[:, kept] / np.sqrt(values[kept] + ridge), extended(samples)
    parts = [np.ascontiguousarray(rows[k : k + 4096]) @ basis for k in range(0, len(rows), 4096)]
    return np.vstack(parts).astype(np.float32, copy=False), ridge


def iterate(white: Samples, starts: Marks, known: Samples) -> Samples:
    """Run c ← E[z·g(s)] from each starting row at once, and return the sources (starts, rows).

    g(s) = max(s, 0)³ lets the peaks lead, and is capped so that one artefact cannot. The directions
    in `known` are projected out, which steers the search to new units.
    """
    vectors = white[starts]
    for step in range(ITERATIONS):
        vectors -= vectors @ known @ known.T
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + np.float32(1e-20)
        sources = vectors @ white.T
        if step == 0:  # a row matches itself best, and would hold the search there
            for source, start in zip(sources, starts, strict=True):
                source[max(start - 8, 0) : start + 9] = 0
        if step < ITERATIONS - 1:
            np.clip(sources, 0, 7, out=sources)
            vectors = sources * sources * sources @ white
    return sources


def refine(white: Samples, sources: Samples, reach: int, passes: int) -> list[Candidate]:
    """Alternate between picking each source's discharges, and rebuilding it from them alone."""
    energy = np.einsum("ij,ij->i", white, white)
    trains = [classify(source, reach).marks for source in sources]
    for _ in range(passes):
        vectors = np.stack([white[marks].mean(axis=0) for marks in trains])
        found = []
        for source, marks in zip(vectors @ white.T, trains, strict=True):
            # A discharge's own share of the mean is left out, as it will be for every new one.
            scale = source[marks].mean()
            source[marks] -= energy[marks] / len(marks)
            found.append(classify(source / scale, reach))
        trains = [candidate.marks for candidate in found]
    return found


def classify(source: Samples, reach: int) -> Candidate:
    """Split the peaks into discharges and noise by two means of their squares.

    SIL is the silhouette of the discharges (Negro 2016), and PNR is 10·log10 of the mean square at
    discharges over the mean square elsewhere (Holobar 2014).
    """
    peaks = np.flatnonzero(source == maximum_filter1d(source, 2 * reach + 1))
    heights = np.maximum(source[peaks], 0) ** 2
    high, low = np.sort(heights)[-min(20, len(heights))], np.median(heights)
    heights = np.minimum(heights, 3 * high)
    for _ in range(10):
        spike = heights >= (high + low) / 2
        if spike.all() or not spike.any():
            return Candidate(peaks, 0.0, 0.0, 0.0, 0.0)
        high, low = heights[spike].mean(), heights[~spike].mean()
    within, between = (float(np.sum((heights[spike] - centre) ** 2)) for centre in (high, low))
    at_spikes = float(source[peaks[spike]] @ source[peaks[spike]])
    elsewhere = (float(source @ source) - at_spikes) / (len(source) - spike.sum())
    pnr_db = 10 * np.log10(at_spikes / spike.sum() / max(elsewhere, 1e-12))
    sil = (between - within) / max(between, within)
    return Candidate(peaks[spike], sil, float(pnr_db), float(np.sqrt(high)), float(np.sqrt(low)))
