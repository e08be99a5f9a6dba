"""One wire's discharges before the classifier, and the signatures that are fitted to them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.pairs import Times
from edge.decode import rhythm
from edge.decode.needle.classifier import tables_of
from edge.decode.needle.model import Signature, Whitening
from edge.fit import intervals
from edge.fit.needle.calibration.noise import frames_of, noise_of
from edge.fit.needle.calibration.seeds import aligned
from edge.fit.needle.calibration.trains import HALF, WINDOW, Signal, Train, inside, refit
from edge.fit.needle.signal import MEDIAN_PER_SIGMA
from kernels.beam.layout import LIMIT, PHASES
from kernels.classify import layout
from kernels.classify.decide import decide_all
from kernels.classify.layout import STEPS, STEPS_HZ
from kernels.classify.stream import WHITENING_POLE
from kernels.fitting import MIN_SPREAD, STUDENT_DOF

LEAST_SPREAD = 0.02  # of a size; a fit to few discharges would otherwise be too sure
FEWEST = 4  # discharges, to fit anything to
ALIGNMENTS = 3  # of marks and signatures to each other, at the start
_SPREADS_PER_RANGE = 2.56  # of a normal distribution, between its first and last tenth


def whitened(wide: Signal, whitening: Whitening) -> Signal:
    """As the running classifier hears it, in σ."""
    from scipy.signal import lfilter  # slow to import, and most needles have no classifier

    zeros = np.convolve([1, 0, -1], [1, 0, -whitening.zero]) / whitening.noise_uv
    white = lfilter(zeros, [1, 0, -WHITENING_POLE], wide, axis=0)
    return np.clip(white, -LIMIT, LIMIT).astype(np.float32)


def whitening_of(wide: Signal, trains: Sequence[Train]) -> Whitening:
    """From what the trains leave of the contraction. Signs alone give the correlation, robustly."""
    level = whitened(wide / np.abs(wide).max(), Whitening(0.0, 1.0))
    rest = refit(level, [Train.blank(train.marks, level) for train in trains], robust=False)[:, 0]
    frames = frames_of(rest)
    loudness = np.median(frames, axis=1)
    signs = np.sign(rest[: frames.size].reshape(frames.shape)[loudness >= np.median(loudness)])
    zero = float(np.sin(np.pi / 2 * np.mean(signs[:, PHASES:] * signs[:, :-PHASES])))
    noise = noise_of(rest[PHASES:] - zero * rest[:-PHASES])
    return Whitening(zero, noise * float(np.abs(wide).max()))


class Sorting:
    """`events` has every discharge in order, with its unit's index among the `signatures`."""

    def __init__(self, white: Signal, trains: Sequence[Train]) -> None:
        """Trains that have no signature yet get one, from their marks."""
        self._white = white
        self._ring = np.resize(white[:, 0], 1 << len(white).bit_length())
        means = [Train.blank(train.marks, white) for train in trains]
        if fresh := not all(train.signature for train in trains):
            refit(white, means, sweeps=3, robust=False)
        self.signatures = [
            train.signature or Signature(mean.shape[:, 0])
            for train, mean in zip(trains, means, strict=True)
        ]
        self.take(trains)
        for done in range(ALIGNMENTS * fresh):
            self.classify(relabel=False)
            self.learn(sizes=done > 0)

    def take(self, trains: Sequence[Train]) -> None:
        """Start from the discharges that the beam has found for the same units."""
        events = np.zeros(sum(len(train.marks) for train in trains), layout.EVENT)
        events["time"], events["size"] = STEPS * np.concatenate([t.marks for t in trains]), 1
        events["unit"] = np.repeat(np.arange(len(trains)), [len(t.marks) for t in trains])
        self.events = events[np.argsort(events["time"], kind="stable")]
        self.tables = tables_of(self.signatures, [train.law() for train in trains])

    def rows(self, unit: int) -> NDArray[np.int64]:
        return np.flatnonzero(self.events["unit"] == unit)

    def times_s(self, unit: int) -> Times:
        return np.sort(self.events["time"][self.rows(unit)]) / STEPS_HZ

    def marks(self, unit: int) -> NDArray[np.int64]:
        marks = (self.events["time"][self.rows(unit)] + STEPS // 2) // STEPS
        return inside(np.unique(marks), self._white)

    def classify(self, *, relabel: bool = True, by_rhythm: bool = True) -> None:
        tables, n = self.tables.copy(), len(self.tables)
        if not relabel:
            tables["lag"][:, :n] = np.where(np.eye(n), 0, layout.NO_RIVAL)
        courses, work = layout.new_courses(n), np.zeros(1, layout.WORK)
        decide_all(tables, courses, self.events, self._ring, work, float(by_rhythm))
        marks = self.events["time"] // STEPS
        within = (marks >= 2 * HALF) & (marks < len(self._white) - 2 * HALF)
        kept = self.events[within & (self.events["unit"] != layout.NO_UNIT)]
        self.events = kept[np.argsort(kept["time"], kind="stable")]

    def errors(self) -> Signal:
        """What the signatures leave of each discharge, (events, WINDOW), aligned on its mark."""
        events, values = (
            self.events,
            layout.in_steps(np.array([s.whitened for s in self.signatures])),
        )
        marks, steps = np.divmod(events["time"], STEPS)
        at = layout.MIDDLE + WINDOW * STEPS - steps[:, None]
        parts = events["size"][:, None] * values[events["unit"][:, None], at]
        explained = np.bincount((marks[:, None] + WINDOW).ravel(), parts.ravel(), len(self._white))
        residual = self._white - explained.astype(np.float32)[:, None]
        return aligned(residual, marks, (steps / STEPS).astype(np.float32), WINDOW)[..., 0]

    def learn(self, *, sizes: bool = True) -> None:
        """Move each signature toward its discharges. Student weights keep the overlaps out."""
        errors = self.errors()
        for unit, old in enumerate(self.signatures):
            if len(rows := self.rows(unit)) < FEWEST:
                continue
            own, size = errors[rows], self.events["size"][rows, None]
            apart = np.abs(own - np.median(own, axis=0))
            spread = np.maximum(np.median(apart, axis=0) / MEDIAN_PER_SIGMA, MIN_SPREAD)
            weights = size / (STUDENT_DOF + (apart / spread) ** 2)
            step = np.sum(weights * own, axis=0) / np.sum(weights * size, axis=0)
            usual = np.mean(np.clip(size, *np.quantile(size, [0.1, 0.9])), dtype=np.float32)
            self.events["size"][rows] /= usual
            new = replace(old, whitened=np.clip((old.whitened + step) * usual, -LIMIT, LIMIT))
            self.signatures[unit] = self._with_sizes(new, rows) if sizes else new
        laws = [intervals.weibull_of(self.times_s(unit)) for unit in range(len(self.signatures))]
        self.tables = tables_of(self.signatures, laws)

    def _with_sizes(self, signature: Signature, rows: NDArray[np.int64]) -> Signature:
        """Changes between neighbouring discharges are spread, and the rest of the range is drift."""
        size = self.events["size"][rows].astype(float)
        first = np.diff(self.events["time"][rows], prepend=-STEPS_HZ) >= rhythm.PAUSE_S * STEPS_HZ
        if len(changes := np.abs(np.diff(size))[~first[1:]]) < FEWEST:
            return signature
        spread = max(float(np.median(changes)) / MEDIAN_PER_SIGMA / np.sqrt(2), LEAST_SPREAD)
        whole = float(np.ptp(np.quantile(size, [0.1, 0.9]))) / _SPREADS_PER_RANGE
        drift = max(whole**2 - spread**2, 0) + LEAST_SPREAD**2
        belief = first.sum() / (first.sum() + 1) * drift / (drift + spread**2)
        first_size = 1 + belief * (np.median(size[first]) - 1)
        return Signature(signature.whitened, float(spread), drift**0.5, float(first_size))
