"""A unit while it is being calibrated, and the joint fit of all units' shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from edge.decode import rhythm
from edge.decode.needle.groups import Group, find_groups, support
from edge.decode.needle.model import NeedleUnit, Signature
from edge.fit import intervals
from edge.fit.parallel import on_all_cores
from kernels.beam.cpu import CpuFilter
from kernels.beam.layout import FINE_RATE_HZ, JOINT
from kernels.beam.setup import Source, Tuning
from kernels.fitting import mean_error, take_off
from kernels.whole import decode_whole

Signal = NDArray[np.float32]  # (samples on the fine grid, contacts)

HALF = FINE_RATE_HZ // 200  # shapes span 5 ms on either side of their mark
WINDOW = np.arange(-HALF, HALF + 1)
LOOK_ALIKE = 0.25  # of `unlikeness`; below it, rhythm must tell two units apart
N_PATH = 64  # within half a point of the widest beam, and much faster
_TUNINGS = {True: Tuning(template_gain=0), False: Tuning(template_gain=0, broad_share=1)}
ARRAY_NATS = 10.0  # the depth of its beam; with less, fewer of its units earn trust


@dataclass(eq=False)
class Train:
    """`shape` is in σ, over WINDOW around each of `marks` (fine samples, sorted)."""

    shape: Signal
    marks: NDArray[np.int64]
    given_id: int | None = None  # the unit's number among known discharges
    fresh: bool = True  # not decoded yet, so its marks say nothing about its rhythm
    signature: Signature | None = None  # around the same marks, once the classifier has one

    @classmethod
    def blank(
        cls, marks: NDArray[np.int64], signal: Signal, given_id: int | None = None
    ) -> "Train":
        return cls(
            np.zeros((len(WINDOW), signal.shape[1]), np.float32), marks, given_id, fresh=False
        )

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.marks / FINE_RATE_HZ

    @property
    def peak(self) -> float:
        return float(np.abs(self.shape).max())

    @property
    def home(self) -> int:
        """The contact where it is largest."""
        return int(np.abs(self.shape).max(axis=0).argmax())

    @property
    def regularity(self) -> float:
        return rhythm.regularity(self.times_s)

    @property
    def n_regular(self) -> int:
        return int(rhythm.in_rhythm(self.times_s).sum())

    def law(self) -> tuple[float, float]:
        return intervals.DEFAULT_WEIBULL if self.fresh else intervals.weibull_of(self.times_s)

    def starts(self) -> NDArray[np.int64]:
        """Where each window begins in the flattened signal."""
        return (self.marks - HALF) * self.shape.shape[1]


def is_array(signal: Signal) -> bool:
    """Whether it takes several groups of contacts.

    Decoding it is slow, but so many contacts leave little doubt. So it is decoded less often, and
    with a shallower beam.
    """
    return bool(signal.shape[1] > JOINT)


def shape_of(unit: NeedleUnit) -> Signal:
    """Its template in µV, over WINDOW around its peak."""
    peak = int(np.abs(unit.template_uv).max(axis=1).argmax())
    padded = np.pad(unit.template_uv, ((HALF, len(WINDOW)), (0, 0)))
    return padded[peak : peak + len(WINDOW)]


def trains_of(units: Sequence[NeedleUnit], noise_uv: NDArray[np.float64]) -> list[Train]:
    """As yet without marks, on the contacts whose σ is above 0."""
    trains, usable = [], noise_uv > 0
    for unit in units:
        shape = np.ascontiguousarray(shape_of(unit)[:, usable] / noise_uv[usable], np.float32)
        if shape.any():
            trains.append(Train(shape, np.zeros(0, np.int64), signature=unit.signature))
    return trains


def inside(marks: NDArray[np.int64], signal: Signal) -> NDArray[np.int64]:
    """The marks whose windows fit in the signal, with room to shift."""
    return marks[(marks >= 2 * HALF) & (marks < len(signal) - 2 * HALF)]


def residual_of(signal: Signal, trains: Sequence[Train]) -> Signal:
    residual = np.array(signal, np.float32, order="C")
    for train in trains:
        take_off(residual.ravel(), train.shape.ravel(), train.starts())
    return residual


def refit(
    signal: Signal, trains: Sequence[Train], *, sweeps: int = 2, robust: bool = True
) -> Signal:
    """Fit all shapes jointly to their marks, one unit after another, and return the residual."""
    residual = residual_of(signal, trains)
    scratch = np.empty((3, len(WINDOW) * signal.shape[1]), np.float32)
    for train in [train for train in trains if len(train.marks)] * sweeps:
        starts, step = train.starts(), scratch[2]
        mean_error(residual.ravel(), starts, robust, scratch[:2], step)
        take_off(residual.ravel(), step, starts)
        train.shape = train.shape + step.reshape(train.shape.shape)
    return residual


def centre(train: Train, signal: Signal) -> None:
    """Move the marks onto the shape's largest peak."""
    if shift := int(np.abs(train.shape).max(axis=1).argmax()) - HALF:
        train.shape, train.marks = shifted(train.shape, shift), train.marks + shift
        train.signature = None
    train.marks = inside(train.marks, signal)


def shifted(shape: Signal, shift: int) -> Signal:
    """The shape as seen from marks that are `shift` later."""
    n = len(shape)
    return np.pad(shape, ((n, n), (0, 0)))[n + shift : 2 * n + shift]


def unlikeness(trains: Sequence[Train]) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """`compare`, for each pair. A train is infinitely unlike itself."""
    shapes = [train.shape for train in trains]
    difference, shifts = compare(shapes, shapes)
    np.fill_diagonal(difference, np.inf)
    return difference, shifts


def compare(
    first: Sequence[Signal], second: Sequence[Signal]
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """The energy of two shapes' difference over their mean energy, at the best shift.

    Also gives that shift: what to add to the second's marks.
    """
    if not first or not second:
        return np.zeros((len(first), len(second)), np.float32), np.zeros((0, 0), np.int64)
    n = fft.next_fast_len(2 * len(WINDOW), True)
    a, b = (fft.rfft(np.array(shapes), n, axis=1).transpose(1, 0, 2) for shapes in (first, second))
    overlap = fft.irfft(a.conj() @ b.transpose(0, 2, 1), n, axis=0)
    energy = np.add.outer(*([np.sum(shape**2) for shape in shapes] for shapes in (first, second)))
    best = overlap.argmax(axis=0)
    top = _crest(*(np.take_along_axis(overlap, (best[None] + k) % n, 0)[0] for k in (-1, 0, 1)))
    difference = np.asarray(2 - 4 * top / np.maximum(energy, 1e-30), np.float32)
    return difference, (best + n // 2) % n - n // 2


def _crest(before: Signal, top: Signal, after: Signal) -> Signal:
    """The height of the cosine through three samples. Twins often differ by half a sample."""
    cosine = np.clip((before + after) / np.maximum(2 * top, 1e-30), -0.9, 0.99)
    return np.asarray(np.sqrt(top**2 + (after - before) ** 2 / (4 * (1 - cosine**2))), np.float32)


def look_alikes(trains: Sequence[Train]) -> list[bool]:
    return [bool(row.min() < LOOK_ALIKE) for row in unlikeness(trains)[0]]


def decode(signal: Signal, trains: Sequence[Train], *, by_rhythm: bool = True) -> None:
    """Replace each train's marks with the discharges that the filter finds for its shape."""
    if not trains:
        return
    width, laws = 1 if signal.shape[1] == 1 else JOINT, [train.law() for train in trains]
    tuning = _TUNINGS[by_rhythm]
    if is_array(signal):
        tuning = replace(tuning, beam_nats=ARRAY_NATS)

    def decode_group(group: Group) -> None:
        shapes = [group.columns(trains[k].shape, width) for k in group.members]
        supports = [support(shape) for shape in shapes]
        members = list(zip(group.members, shapes, supports, strict=True))
        sources = [Source(shape[part], *laws[k]) for k, shape, part in members]
        bank = CpuFilter([sources], tuning)
        onsets, units = decode_whole(bank, group.columns(signal, width), N_PATH)
        for unit, (k, _, part) in enumerate(members):
            if k in group.owned:
                trains[k].marks = inside(onsets[units == unit] + HALF - part.start, signal)
                trains[k].fresh = False

    groups = find_groups([train.shape for train in trains], range(signal.shape[1]))
    on_all_cores(decode_group, sorted(groups, key=lambda group: -len(group.members)))
