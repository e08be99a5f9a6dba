"""Corrections to a set of units. Rhythm decides: a neuron fires regularly, and never twice at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from edge.decode import rhythm
from edge.decode.needle.groups import support
from edge.fit import intervals
from edge.fit.needle.calibration.trains import WINDOW, Signal, Train, inside, unlikeness
from edge.fit.parallel import on_all_cores
from kernels.beam.layout import FINE_RATE_HZ, JOINT

MIN_DISCHARGES = 10  # regularity cannot be measured on fewer
MIN_PEAK = 3.0  # σ; a smaller unit never opens the filter's gate
RARE_HZ = 3.0  # a recruited neuron fires faster, so a slower train must show a rhythm

# Regularity is 0.8 to 1 for a neuron, about 0.5 for two mixed, and 0.3 for random events.
REGULAR = 0.8
PROBABLY_REGULAR = 0.7  # a neuron whose shadow takes some of its discharges
SOME_RHYTHM = 0.6
IRREGULAR = 0.5
BEYOND_DOUBT = 0.9  # below it, a train may hold a few discharges of a second unit
LARGE_PEAK, LARGE_RHYTHM = 12.0, 0.4  # σ; left out, so large a unit would spoil others' trains
REGULARITY_SLACK = 0.05  # what a hundred intervals can measure

ECHO_SHARE = 0.3  # of discharges at one lag; independent units share about 1%
ECHO_PAIRS = 6  # fewer can coincide by chance
ECHO_REACH = FINE_RATE_HZ * 8 // 1000  # two parts of one waveform are no further apart
ECHO_WIDTH = 5  # fine samples, which covers their jitter

# Unlikeness is 0 for equal shapes, and 2 for unrelated ones.
MAYBE_TWINS = 0.8  # one unit, centred on two different lobes, stays under this
SURELY_TWINS = 0.2  # so alike that few clashes need no statistics
IDENTICAL = 0.02  # only a good rhythm on both sides shows two such units to be two
SHADOW = 0.06  # so alike that the filter shares one unit's discharges between them
CLASH_SHARE = 0.4  # of the clashes that two neurons would have; errors give one neuron a few
TELLING_CLASHES = 5  # expected by chance; with fewer, seeing none proves nothing

# Intervals in rhythm, after a change over before. Twins complete each other, and a mixture clashes.
JOINING_GAIN = 1.1
PARTING_GAIN = 0.9  # under 1, since the halves are yet to be decoded
AXES = 3  # of variation, tried in splitting: jitter may take the first two
SPLITTABLE_PEAK = 5.0  # σ; in a smaller unit, the main axis of variation is the noise
SPLITTABLE_DISCHARGES = 3 * MIN_DISCHARGES  # halves are seldom equal
TYPICAL_SHARE = 0.7  # of discharges; the rest may be superimposed, and are shrunk to that size
_SPLIT_ROUNDS = 8  # two means settle in fewer
_FRACTIONS = np.arange(-2, 2, 0.125)  # of a fine sample: the shifts tried in aligning
_ADVANCES = np.exp(2j * np.pi * np.outer(fft.rfftfreq(len(WINDOW)), _FRACTIONS)).astype("c8")


def drop_weak(trains: list[Train], duration_s: float) -> list[Train]:
    """Without units that are too small to see, or both rare and irregular."""

    def weak(train: Train) -> bool:
        needed = LARGE_RHYTHM if train.peak >= LARGE_PEAK else SOME_RHYTHM
        rare = len(train.marks) < RARE_HZ * duration_s and train.regularity < needed
        return len(train.marks) < MIN_DISCHARGES or train.peak < MIN_PEAK or rare

    return [train for train in trains if train.given_id is not None or not weak(train)]


def drop_echoes(trains: list[Train]) -> list[Train]:
    """Without units that fire in step with another: they are a part of its waveform."""
    gone: set[Train] = set()
    counts = np.array([len(train.marks) for train in trains])
    needed = np.maximum(ECHO_SHARE * np.minimum.outer(counts, counts), ECHO_PAIRS)
    for a, b in zip(*np.nonzero(np.triu(_locked(trains) >= needed, 1)), strict=True):
        if not gone.intersection(pair := (trains[a], trains[b])):
            gone.add(min(pair, key=lambda t: (t.given_id is not None, t.peak * len(t.marks))))
    return [train for train in trains if train.given_id is not None or train not in gone]


def _locked(trains: list[Train]) -> NDArray[np.int64]:
    """For each two trains, the most pairs of discharges at one constant lag."""
    n, marks = len(trains), np.concatenate([np.zeros(0, np.int64), *(t.marks for t in trains)])
    order = np.argsort(marks, kind="stable")
    marks, units = marks[order], np.repeat(np.arange(n), [len(t.marks) for t in trains])[order]
    counts = np.zeros((n, n, 2 * ECHO_REACH + 1), np.int32)
    for apart in range(1, len(marks)):
        lags = marks[apart:] - marks[:-apart]
        if not (near := lags <= ECHO_REACH).any():
            break
        first, second = units[:-apart][near], units[apart:][near]
        np.add.at(counts, (first, second, ECHO_REACH + lags[near]), 1)
        np.add.at(counts, (second, first, ECHO_REACH - lags[near]), 1)
    sums = np.cumsum(counts, axis=2, out=counts)
    return np.max(sums[..., ECHO_WIDTH:] - sums[..., :-ECHO_WIDTH], axis=2)


def merge_twins(trains: list[Train], signal: Signal) -> list[Train]:
    """Join units whose shapes agree and whose joint train still looks like one neuron's."""
    ranked = _by_standing(trains)
    differences, shifts = unlikeness(ranked)
    close = zip(*np.nonzero(np.triu(differences <= MAYBE_TWINS, 1)), strict=True)
    pairs = [(differences[a, b], shifts[a, b], ranked[a], ranked[b]) for a, b in close]
    regularity, n_regular = {t: t.regularity for t in ranked}, {t: t.n_regular for t in ranked}
    gone: set[Train] = set()
    for difference, shift, keeper, other in sorted(pairs, key=lambda pair: pair[0]):
        if keeper in gone or other in gone or other.given_id is not None:
            continue
        seen, by_chance = intervals.clashes(keeper.times_s, other.times_s)
        joint = np.union1d(keeper.marks, inside(other.marks + shift, signal))
        joined = Train(keeper.shape, joint)
        telling = by_chance >= TELLING_CLASHES or difference < SURELY_TWINS
        exclusive = telling and seen <= CLASH_SHARE * by_chance
        least, most = sorted((regularity[keeper], regularity[other]))
        apart = n_regular[keeper] + n_regular[other]
        completes = joined.n_regular > JOINING_GAIN * apart and joined.regularity >= SOME_RHYTHM
        if difference < IDENTICAL and least < PROBABLY_REGULAR:
            gone.add(other)
        elif (exclusive or completes) and joined.regularity >= most - REGULARITY_SLACK:
            if keeper.given_id is None:
                keeper.marks = joint
                regularity[keeper], n_regular[keeper] = joined.regularity, joined.n_regular
            gone.add(other)
    return [train for train in trains if train not in gone]


def drop_shadows(trains: list[Train]) -> list[Train]:
    """Without irregular units that resemble a regular one, and would take its discharges."""
    regularity = np.array([train.regularity for train in trains])
    alike = (unlikeness(trains)[0][:, regularity >= PROBABLY_REGULAR] < SHADOW).any(axis=1)
    shadows = alike & (regularity < IRREGULAR)
    return [
        t for t, shadow in zip(trains, shadows, strict=True) if t.given_id is not None or not shadow
    ]


def split_mixtures(trains: list[Train], residual: Signal, room: int) -> list[Train]:
    """Cut in two each unit that fires too irregularly to be one neuron, the largest first."""

    def halves_of(train: Train) -> list[Train]:
        mixed = train.given_id is None and train.regularity < BEYOND_DOUBT
        enough = train.peak > SPLITTABLE_PEAK and len(train.marks) >= SPLITTABLE_DISCHARGES
        return _halves(train, residual) if mixed and enough and room > 0 else []

    ranked = sorted(trains, key=lambda train: -train.peak)
    result: list[Train] = []
    for train, halves in zip(ranked, on_all_cores(halves_of, ranked), strict=True):
        if halves and room > 0:
            result, room = result + halves, room - 1
        else:
            result.append(train)
    return result


def _own_spectra(train: Train, residual: Signal, contacts: NDArray[np.int64]) -> NDArray[Any]:
    """Of each discharge without the other units: (discharges, frequencies, contacts)."""
    snippets = residual[(train.marks[:, None] + WINDOW)[..., None], contacts]
    return fft.rfft(snippets + train.shape[:, contacts], axis=1)


def _halves(train: Train, residual: Signal) -> list[Train]:
    """Two means of the unit's own waveforms, started along the axis of variation that parts it best.

    The waveforms are first aligned to a fraction of a sample.
    """
    ranked = np.argsort(-np.abs(train.shape).max(axis=0))
    spectra, shape = _own_spectra(train, residual, ranked[:JOINT]), train.shape[:, ranked[:JOINT]]
    overlaps = np.sum(spectra * fft.rfft(shape, axis=0).conj(), axis=2) @ _ADVANCES
    advances = _ADVANCES.T[overlaps.real.argmax(axis=1), :, None]
    core = fft.irfft(spectra * advances, len(WINDOW), axis=1)[:, support(shape)]
    sides = partitions(typical(core.reshape(len(core), -1)))
    side = max(sides, key=lambda side: _regular_apart(train, side))
    if _regular_apart(train, side) <= PARTING_GAIN * train.n_regular:
        return []
    spectra = _own_spectra(train, residual, np.arange(len(ranked)))
    waveforms = fft.irfft(spectra * advances, len(WINDOW), axis=1)
    return [Train(np.median(waveforms[half], axis=0), train.marks[half]) for half in (side, ~side)]


def typical(points: Signal) -> Signal:
    """Rows around their mean, with the furthest drawn in."""
    points = np.asarray(points - np.median(points, axis=0), np.float32)
    size = np.linalg.norm(points, axis=1)
    points *= np.minimum(1, np.quantile(size, TYPICAL_SHARE) / np.maximum(size, 1e-6))[:, None]
    return np.asarray(points - points.mean(axis=0))


def partitions(points: Signal) -> list[NDArray[np.bool_]]:
    """Two means of centred rows, started along each of their main axes."""
    axes = np.linalg.svd(points, full_matrices=False)[2][:AXES]
    return [_two_means(points, points @ axis > 0) for axis in axes]


def _two_means(points: Signal, side: NDArray[np.bool_]) -> NDArray[np.bool_]:
    for _ in range(_SPLIT_ROUNDS):
        if side.any() and not side.all():
            a, b = points[side].mean(axis=0), points[~side].mean(axis=0)
            side = points @ (a - b) > (a @ a - b @ b) / 2
    return side


def _regular_apart(train: Train, side: NDArray[np.bool_]) -> int:
    if min(side.sum(), (~side).sum()) < MIN_DISCHARGES:
        return 0
    return sum(int(rhythm.in_rhythm(train.times_s[half]).sum()) for half in (side, ~side))


def _by_standing(trains: list[Train]) -> list[Train]:
    return sorted(trains, key=lambda train: (train.given_id is None, -len(train.marks)))
