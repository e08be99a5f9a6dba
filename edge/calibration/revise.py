"""Corrections to a set of units. Rhythm decides: a neuron fires regularly, and never twice at once."""

from itertools import combinations

import numpy as np

from edge.calibration import rhythm
from edge.calibration.trains import WINDOW, Signal, Train, inside, unlikeness

MIN_DISCHARGES = 10
MIN_PEAK = 3.0  # σ
REGULAR = 0.8


def drop_weak(trains: list[Train], duration_s: float) -> list[Train]:
    """Without units that are too small to see, or both rare and irregular."""

    def weak(train: Train) -> bool:
        rare = len(train.marks) < 3 * duration_s and train.regularity < 0.6
        return len(train.marks) < MIN_DISCHARGES or train.peak < MIN_PEAK or rare

    return [train for train in trains if train.given_id is not None or not weak(train)]


def drop_echoes(trains: list[Train]) -> list[Train]:
    """Without units that fire in step with another: they are a part of its waveform."""
    gone: set[Train] = set()
    for pair in combinations(trains, 2):
        if gone.intersection(pair):
            continue
        together = rhythm.locked(pair[0].times_s, pair[1].times_s)
        if together >= max(6, 0.3 * min(len(train.marks) for train in pair)):
            gone.add(min(pair, key=lambda t: (t.given_id is not None, t.peak * len(t.marks))))
    return [train for train in trains if train.given_id is not None or train not in gone]


def merge_twins(trains: list[Train], signal: Signal) -> list[Train]:
    """Join units whose shapes agree and whose joint train still looks like one neuron's."""
    pairs = [(*unlikeness(a, b), a, b) for a, b in combinations(_by_standing(trains), 2)]
    gone: set[Train] = set()
    for difference, shift, keeper, other in sorted(pairs, key=lambda pair: pair[0]):
        if difference > 0.8:
            break
        if keeper in gone or other in gone or other.given_id is not None:
            continue
        seen, by_chance = rhythm.clashes(keeper.times_s, other.times_s)
        joint = np.union1d(keeper.marks, inside(other.marks + shift, signal))
        joined = Train(keeper.shape, joint)
        exclusive = seen <= 0.4 * by_chance and (by_chance >= 5 or difference < 0.2)
        if exclusive and joined.regularity >= max(keeper.regularity, other.regularity) - 0.05:
            if keeper.given_id is None:
                keeper.marks = joint
            gone.add(other)
    return [train for train in trains if train not in gone]


def drop_shadows(trains: list[Train]) -> list[Train]:
    """Without irregular units that resemble a regular one, and would take its discharges."""
    regular = [train for train in trains if train.regularity >= 0.7]

    def shadow(train: Train) -> bool:
        if train.given_id is not None or train.regularity >= 0.5:
            return False
        return any(unlikeness(train, other)[0] < 0.3 for other in regular)

    return [train for train in trains if not shadow(train)]


def split_mixtures(trains: list[Train], residual: Signal, room: int) -> list[Train]:
    """Cut in two each unit that fires too irregularly to be one neuron, the largest first."""
    result = []
    for train in sorted(trains, key=lambda train: -train.peak):
        mixed = train.given_id is None and train.regularity < REGULAR and train.peak > 5
        room_for_two = room > 0 and len(train.marks) >= 3 * MIN_DISCHARGES
        halves = _halves(train, residual) if mixed and room_for_two else []
        room -= bool(halves)
        result += halves or [train]
    return result


def _own_waveforms(train: Train, residual: Signal) -> Signal:
    """Each discharge without the other units, aligned to a fraction of a sample."""
    spectra = np.fft.rfft(residual[train.marks[:, None] + WINDOW] + train.shape)
    advance = np.exp(2j * np.pi * np.outer(np.fft.rfftfreq(len(WINDOW)), np.arange(-2, 2, 0.125)))
    best = (spectra * np.fft.rfft(train.shape).conj() @ advance).real.argmax(axis=1)
    return np.fft.irfft(spectra * advance.T[best], len(WINDOW)).astype(np.float32)


def _halves(train: Train, residual: Signal) -> list[Train]:
    """Two means of the unit's own waveforms, started along their main axis of variation."""
    waveforms = _own_waveforms(train, residual)
    core = (waveforms - np.median(waveforms, axis=0))[:, train.support()]
    size = np.linalg.norm(core, axis=1)
    core *= np.minimum(1, np.quantile(size, 0.7) / np.maximum(size, 1e-6))[:, None]
    core -= core.mean(axis=0)
    side = core @ np.linalg.svd(core, full_matrices=False)[2][0] > 0
    for _ in range(8):
        if min(side.sum(), (~side).sum()) < MIN_DISCHARGES:
            return []
        a, b = core[side].mean(axis=0), core[~side].mean(axis=0)
        side = core @ (a - b) > (a @ a - b @ b) / 2
    if min(side.sum(), (~side).sum()) < MIN_DISCHARGES:
        return []
    return [Train(np.median(waveforms[half], axis=0), train.marks[half]) for half in (side, ~side)]


def _by_standing(trains: list[Train]) -> list[Train]:
    return sorted(trains, key=lambda train: (train.given_id is None, -len(train.marks)))
