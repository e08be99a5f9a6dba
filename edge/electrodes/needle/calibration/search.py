"""The search for units: seed, decode, refit and revise, in rounds."""

from collections.abc import Callable

from edge.electrodes.needle.calibration import revise
from edge.electrodes.needle.calibration.seeds import find_seeds
from edge.electrodes.needle.calibration.trains import Signal, Train, centre, decode, refit
from kernels.beam.layout import FINE_RATE_HZ, MAX_UNITS

ROUNDS = 7  # more find nothing new on the densest records
SEEDING_ROUNDS = 5  # the rest only correct what has been found
SEEDS_A_ROUND = 12  # the largest units first, so that the small are sought in a clean residual
ROOM_FOR_SPLITS = 4  # units that seeding leaves free


def search(signal: Signal, given: list[Train], advance: Callable[[float], None]) -> list[Train]:
    """The units of a filtered signal in σ, `given` among them. `advance` gets the share done."""
    trains = list(given)
    residual = refit(signal, trains)
    for done in range(ROUNDS):
        room = min(MAX_UNITS - ROOM_FOR_SPLITS - len(trains), SEEDS_A_ROUND)
        trains += find_seeds(residual, trains, room) if room > 0 and done < SEEDING_ROUNDS else []
        trains, residual = _settle(signal, trains)
        if not trains:
            return []
        trains = revise.split_mixtures(trains, residual, MAX_UNITS - len(trains))
        trains, residual = _settle(signal, trains)
        trains, residual = _settle(signal, trains, shadows=True)
        advance((done + 1) / (ROUNDS + 1))
    for _ in range(2):
        trains, residual = _settle(signal, trains, shadows=True)
    return _settle(signal, trains)[0]


def _settle(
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
