"""Units of one shape, which the search has mixed up, sorted anew by their whole waveforms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.fit.needle.calibration.evidence import rhythm_nats
from edge.fit.needle.calibration.revise import MIN_DISCHARGES, partitions, typical
from edge.fit.needle.calibration.sorting import Sorting
from edge.fit.needle.calibration.trains import HALF, WINDOW, Signal, Train, decode, refit
from kernels.beam.layout import PHASES
from kernels.classify import layout

ROUNDS = 5  # each but the last can halve a mixture
PASSES = 2  # of classifying and learning, in a round
DECODED_BEFORE = (2, 4)  # rounds; by then the beam has templates for the units that it missed
ONE_NEURON_NATS = 0.7  # for each discharge: a train with more is not tried for a mixture
SIZE_UNIT = 0.04  # a share of the size that counts as much as the noise of one sample
_SHAPE = slice(HALF - 28, HALF + 28, PHASES)  # ±2.8 ms; further out are mostly other units


def regroup(
    signal: Signal, white: Signal, trains: Sequence[Train], most: int, rounds: int = ROUNDS
) -> list[Train]:
    """New trains with signatures, `most` at most. `white` is the same wire as `signal`, whitened."""
    sorting = Sorting(white, trains)
    for done in range(rounds):
        if done in DECODED_BEFORE:
            decode(signal, found := _trains(sorting, signal))
            sorting.take(found)
            sorting.classify()
            sorting.learn()
        if done < rounds - 1:
            _split(sorting, most)
        for _ in range(PASSES):
            sorting.classify()
            sorting.learn()
        if not _join(sorting):
            return []
    return _trains(sorting, signal)


def signed(white: Signal, trains: Sequence[Train]) -> list[Train]:
    """The same trains, with signatures."""
    signatures = Sorting(white, trains).signatures
    return [replace(t, signature=one) for t, one in zip(trains, signatures, strict=True)]


def classify(white: Signal, trains: Sequence[Train], *, by_rhythm: bool = True) -> None:
    """Correct the marks that the beam has given to trains with signatures."""
    sorting = Sorting(white, trains)
    sorting.classify(by_rhythm=by_rhythm)
    for unit, train in enumerate(trains):
        train.marks = sorting.marks(unit)


def _trains(sorting: Sorting, signal: Signal) -> list[Train]:
    trains = [
        replace(Train.blank(sorting.marks(unit), signal), signature=signature)
        for unit, signature in enumerate(sorting.signatures)
    ]
    refit(signal, trains, robust=False)
    refit(signal, trains)
    return [train for train in trains if train.peak > 0]


def _split(sorting: Sorting, most: int) -> None:
    """Cut each train where its halves look most like neurons, by shape, by size or by both."""
    errors, signatures, before = sorting.errors(), sorting.signatures, len(sorting.signatures)
    for unit in np.argsort([-np.abs(one.whitened).max() for one in signatures]).tolist():
        rows, times_s = sorting.rows(unit), sorting.times_s(unit)
        best, chosen = rhythm_nats(times_s), None
        mixed = best < ONE_NEURON_NATS * len(rows) and len(rows) >= 2 * MIN_DISCHARGES
        if not mixed or len(signatures) >= most:
            continue
        jitter = sorting.tables["rows"][unit, :, layout.JITTER].T.ravel()
        noise = np.sqrt(1 + jitter[layout.MIDDLE + WINDOW * layout.STEPS])
        sizes = sorting.events["size"][rows, None]
        shapes = typical((errors[rows] / sizes / noise)[:, _SHAPE])
        sizes = (np.log(sizes) - np.log(sizes).mean()) / SIZE_UNIT
        for points in (shapes, sizes, np.hstack([shapes, sizes])):
            for side in partitions(points):
                nats = rhythm_nats(times_s[side]) + rhythm_nats(times_s[~side])
                if nats > best and min(side.sum(), (~side).sum()) >= MIN_DISCHARGES:
                    best, chosen = nats, side
        if chosen is not None:
            sorting.events["unit"][rows[chosen]] = len(signatures)
            signatures.append(signatures[unit])
    if len(signatures) > before:
        sorting.learn()


def _join(sorting: Sorting) -> bool:
    """Join look-alikes that complete each other, and drop the rare. Returns whether any is left."""
    n, events, lags = len(sorting.signatures), sorting.events, sorting.tables["lag"]
    trains_s = [sorting.times_s(unit) for unit in range(n)]
    alone, offers = [rhythm_nats(times_s) for times_s in trains_s], []
    for pair in np.argwhere(np.triu(lags[:, :n] != layout.NO_RIVAL, 1)).tolist():
        other, keeper = sorted(pair, key=lambda unit: len(trains_s[unit]))
        joint = rhythm_nats(np.sort(np.concatenate([trains_s[keeper], trains_s[other]])))
        if joint > max(alone[keeper] + alone[other], 0):
            offers.append((joint - alone[keeper] - alone[other], keeper, other))
    sizes, touched = [np.linalg.norm(one.whitened) for one in sorting.signatures], set[int]()
    for _, keeper, other in sorted(offers, reverse=True):
        if not touched & {keeper, other}:
            touched, rows = touched | {keeper, other}, sorting.rows(other)
            events["unit"][rows] = keeper
            events["time"][rows] += lags[other, keeper]
            events["size"][rows] *= sizes[other] / sizes[keeper]
    kept = np.bincount(events["unit"], minlength=n) >= MIN_DISCHARGES
    if kept.any() and not kept.all():
        sorting.signatures = [one for one, k in zip(sorting.signatures, kept, strict=True) if k]
        sorting.events = events[kept[events["unit"]]]
        sorting.events["unit"] = (np.cumsum(kept) - 1)[sorting.events["unit"]]
        sorting.learn()
    return bool(kept.any())
