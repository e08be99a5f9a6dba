"""A unit while it is being calibrated, and the joint fit of all units' shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.electrodes.common import rhythm
from edge.electrodes.needle.signal import MEDIAN_PER_SIGMA
from kernels.beam.cpu import CpuFilter
from kernels.beam.filter import decode_whole
from kernels.beam.layout import FINE_RATE_HZ, MAX_LEAD, PHASES
from kernels.beam.setup import Source, Tuning

Signal = NDArray[np.float32]  # on the fine grid

HALF = FINE_RATE_HZ // 200  # shapes span 5 ms on either side of their mark
WINDOW = np.arange(-HALF, HALF + 1)
LOOK_ALIKE = 0.25  # of `unlikeness`; below it, rhythm must tell two units apart
N_PATH = 64  # within half a point of the widest beam, and much faster
EDGE_SIGMA, EDGE_SHARE = 3.0, 0.3  # a template starts where it clears the noise, or its own foot
STUDENT_DOF = 4  # as in the filter
MIN_SPREAD = 0.5  # σ; keeps the weights finite in a signal with no noise
_TUNING = Tuning(template_gain=0, noise_gain=0, beam_nats=13)


@dataclass(eq=False)
class Train:
    """`shape` is in σ, over WINDOW around each of `marks` (fine samples, sorted)."""

    shape: Signal
    marks: NDArray[np.int64]
    given_id: int | None = None  # the unit's number among known discharges
    fresh: bool = True  # not decoded yet, so its marks say nothing about its rhythm

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.marks / FINE_RATE_HZ

    @property
    def peak(self) -> float:
        return float(np.abs(self.shape).max())

    @property
    def regularity(self) -> float:
        return rhythm.regularity(self.times_s)

    def support(self) -> slice:
        """From where the shape passes 3σ (or 30% of its peak) to where it last passes half that."""
        size, top = np.abs(self.shape), int(np.abs(self.shape).argmax())
        level = min(EDGE_SIGMA, EDGE_SHARE * self.peak)
        start = max(int(np.argmax(size >= level)), top - MAX_LEAD * PHASES)
        stop = int(np.flatnonzero(size >= level / 2)[-1]) + 1
        return slice(min(start, len(size) - 2 * PHASES), max(stop, start + 2 * PHASES))

    def law(self) -> tuple[float, float]:
        return rhythm.DEFAULT_LAW if self.fresh else rhythm.weibull_law(self.times_s)


def inside(marks: NDArray[np.int64], signal: Signal) -> NDArray[np.int64]:
    """The marks whose windows fit in the signal, with room to shift."""
    return marks[(marks >= 2 * HALF) & (marks < len(signal) - 2 * HALF)]


def residual_of(signal: Signal, trains: Sequence[Train]) -> Signal:
    residual = signal.copy()
    for train in trains:
        np.subtract.at(
            residual,
            (train.marks[:, None] + WINDOW).ravel(),
            np.tile(train.shape, len(train.marks)),
        )
    return residual


def refit(
    signal: Signal, trains: Sequence[Train], *, sweeps: int = 2, robust: bool = True
) -> Signal:
    """Fit all shapes jointly to their marks, one unit after another, and return the residual."""
    residual = residual_of(signal, trains)
    for _ in range(sweeps):
        for train in trains:
            if len(train.marks) == 0:
                continue
            where = train.marks[:, None] + WINDOW
            errors = residual[where]
            weights = np.ones_like(errors)
            if robust:  # Student weights keep unknown units out of the shape
                scale = np.maximum(np.median(np.abs(errors), axis=0), MIN_SPREAD) / MEDIAN_PER_SIGMA
                weights = 1 / (STUDENT_DOF + (errors / scale) ** 2)
            step = ((weights * errors).sum(axis=0) / weights.sum(axis=0)).astype(np.float32)
            train.shape = train.shape + step
            np.subtract.at(residual, where.ravel(), np.tile(step, len(where)))
    return residual


def centre(train: Train, signal: Signal) -> None:
    """Move the marks onto the shape's largest peak."""
    shift = int(np.abs(train.shape).argmax()) - HALF
    train.shape = shifted(train.shape, shift)
    train.marks = inside(train.marks + shift, signal)


def shifted(shape: Signal, shift: int) -> Signal:
    """The shape as seen from marks that are `shift` later."""
    return np.pad(shape, len(shape))[len(shape) + shift : 2 * len(shape) + shift]


def unlikeness(first: Train, second: Train) -> tuple[float, int]:
    """The energy of the shapes' difference over their mean energy, at the best shift of `second`."""
    a, b = first.shape, second.shape
    overlap = np.correlate(b, a, "full")
    best = int(overlap.argmax())
    return float(2 - 4 * overlap[best] / (a @ a + b @ b)), best - (len(a) - 1)


def look_alikes(trains: Sequence[Train]) -> list[bool]:
    return [
        any(other is not train and unlikeness(train, other)[0] < LOOK_ALIKE for other in trains)
        for train in trains
    ]


def decode(signal: Signal, trains: Sequence[Train]) -> None:
    """Replace each train's marks with the discharges that the filter finds for its shape."""
    if not trains:
        return
    supports = [train.support() for train in trains]
    sources = [
        Source(train.shape[support], *train.law())
        for train, support in zip(trains, supports, strict=True)
    ]
    onsets, units = decode_whole(CpuFilter([sources], _TUNING), signal, N_PATH)
    for unit, (train, support) in enumerate(zip(trains, supports, strict=True)):
        train.marks = inside(onsets[units == unit] + HALF - support.start, signal)
        train.fresh = False
