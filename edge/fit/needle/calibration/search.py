"""The search for units: seed, decode, refit and revise, in rounds."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge.fit.needle.calibration import revise
from edge.fit.needle.calibration.noise import noise_of
from edge.fit.needle.calibration.seeds import find_seeds, neighbours_of
from edge.fit.needle.calibration.trains import Signal, Train, centre, decode, is_array, refit
from kernels.beam.layout import FINE_RATE_HZ, JOINT

ROUNDS = 7  # more find nothing new on the densest records
SEEDING_ROUNDS = 5  # the rest only correct what has been found
SEEDS_A_ROUND = 12  # the largest units first, so that the small are sought in a clean residual
WORTH_A_ROUND = 0.03  # more regular units; a long array, whose rounds are slow, stops below it
SCALING_ROUNDS = 2  # by then, the large units are known
MIN_SCALE = 0.75  # of σ; below it, the jitter of large units passes for small ones
ROOM_FOR_SPLITS = 4  # units that seeding leaves free


def search(
    signal: Signal,
    start: list[Train],
    most: int,
    advance: Callable[[float], None],
    *,
    rescale: bool = True,
) -> tuple[list[Train], Signal]:
    """The units of a filtered signal in σ, from those of `start` on, and `most` in all.

    `advance` gets the share done. Where many units fire, their own waveforms inflate σ. So on several
    contacts it is measured again, from the residual of the large units. Shapes come in that new σ,
    `signal` is changed to it, and the second result is its size in the old.
    """
    trains = list(start)
    residual = refit(signal, trains)
    neighbours = neighbours_of(signal)
    n_regular, scale = 0, np.ones(signal.shape[1], np.float32)
    for done in range(ROUNDS):
        if done < SEEDING_ROUNDS:
            trains += more_seeds(residual, trains, neighbours, most)
        del residual  # of a long array, it is the size of the signal
        trains, residual = improve(signal, trains, most)
        if not trains:
            return [], scale
        advance((done + 1) / (ROUNDS + 1))
        if rescale and done < SCALING_ROUNDS and signal.shape[1] > 1:
            measured = np.array([noise_of(column) for column in residual.T], np.float32)
            step = np.clip(measured, MIN_SCALE / scale, 1).astype(np.float32)
            signal /= step
            residual /= step
            scale *= step
            for train in trains:
                train.shape = train.shape / step
        before, n_regular = n_regular, sum(train.regularity >= revise.REGULAR for train in trains)
        if is_array(signal) and done > 0 and n_regular <= before * (1 + WORTH_A_ROUND):
            break
    del residual
    if not is_array(signal):
        for _ in range(2):
            trains = settle(signal, trains, shadows=True)[0]
    return settle(signal, trains)[0], scale


def more_seeds(
    residual: Signal, trains: list[Train], neighbours: NDArray[np.int64], most: int
) -> list[Train]:
    """As many as one round takes, and `most` units in all leave room for."""
    a_round = SEEDS_A_ROUND * -(-residual.shape[1] // JOINT)
    room = min(most - ROOM_FOR_SPLITS - len(trains), a_round)
    seeds = find_seeds(residual, trains, neighbours, room) if room > 0 else []
    # Along an array, many contacts propose the same unit, and each copy would slow the decoding.
    return revise.drop_echoes(seeds) if seeds and is_array(residual) else seeds


def improve(signal: Signal, trains: list[Train], most: int) -> tuple[list[Train], Signal]:
    """One round after its seeding. Returns the trains, and their residual."""
    trains, residual = settle(signal, trains)
    parted = revise.split_mixtures(trains, residual, most - len(trains))
    del residual
    if len(parted) > len(trains) and not is_array(signal):
        parted = settle(signal, parted)[0]
    return settle(signal, parted, shadows=True)


def settle(
    signal: Signal, trains: list[Train], *, shadows: bool = False
) -> tuple[list[Train], Signal]:
    """Decode, revise and refit once. Shadows are spared while new units are finding their rhythm."""
    known = {train: train.marks for train in trains if train.given_id is not None}
    decode(signal, trains)
    for train, marks in known.items():
        train.marks = marks
    trains = revise.drop_echoes(revise.merge_twins(trains, signal))
    trains = revise.drop_weak(trains, len(signal) / FINE_RATE_HZ)
    if shadows:
        trains = revise.drop_shadows(trains)
    for train in trains:
        centre(train, signal)
    return trains, refit(signal, trains)
