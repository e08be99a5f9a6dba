"""The papers' metrics (Yu 2022, IV-B): found discharges against a reference."""

from dataclasses import dataclass

import numpy as np

from edge.base.errors import InputError
from edge.base.pairs import Times, commonest_lag, has_neighbour
from edge.base.spikes import Spikes
from edge.decode.choices import MAX_LAG_S

TOLERANCE_S = 0.001 + 1e-9
SUPERPOSITION_S = 0.003


@dataclass(frozen=True)
class UnitScore:
    reference_id: int
    found_id: int | None
    n_reference: int
    n_found: int
    n_correct: int
    lag_s: float
    sensitivity: float  # percent, like the next three
    predictivity: float
    agreement: float  # correct / (correct + missed + false)
    superimposed: float


@dataclass(frozen=True)
class Score:
    sensitivity: float  # percent of all reference discharges
    predictivity: float  # percent of the discharges of paired units
    superimposed: float  # percent of reference discharges within 3 ms of another
    units: tuple[UnitScore, ...]
    extra_units: tuple[int, ...]  # found without a partner, and not charged


def score(
    found: Spikes,
    reference: Spikes,
    *,
    start_s: float = 0.0,
    stop_s: float | None = None,
    max_lag_s: float = MAX_LAG_S,
) -> Score:
    """Pair units one to one, each pair at one constant lag, and count discharges within 1 ms.

    The lag is there because annotators mark different points of a waveform. Extra units are not
    charged, because references leave small units out.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and the service needs none

    reference = reference.between(start_s, stop_s)
    truth, guesses = reference.trains(), found.between(start_s, stop_s).trains()
    if not truth:
        raise InputError("the reference has no discharge in that span; check --start and --stop")
    matches = [[_match(t, g, max_lag_s) for g in guesses.values()] for t in truth.values()]
    correct = np.array([[n for n, _ in row] for row in matches]).reshape(len(truth), len(guesses))
    sizes = np.add.outer([len(t) for t in truth.values()], [len(g) for g in guesses.values()])
    partner = dict(zip(*linear_sum_assignment(-correct / (sizes - correct)), strict=True))
    close = np.diff(reference.onset_s) <= SUPERPOSITION_S
    overlapped = np.append(close, False) | np.insert(close, 0, False)
    units = []
    for row, (unit_id, times_s) in enumerate(truth.items()):
        found_id = list(guesses)[partner[row]] if row in partner else None
        n, lag_s = (0, 0.0) if found_id is None else matches[row][partner[row]]
        n_found = 0 if found_id is None else len(guesses[found_id])
        shares = (_percent(n, of) for of in (len(times_s), n_found, len(times_s) + n_found - n))
        superimposed = 100 * float(overlapped[reference.unit_id == unit_id].mean())
        sensitivity, predictivity, agreement = shares
        units.append(
            UnitScore(
                unit_id, found_id, len(times_s), n_found, n, lag_s,
                sensitivity, predictivity, agreement, superimposed,
            )
        )  # fmt: skip
    n_correct = sum(unit.n_correct for unit in units)
    return Score(
        _percent(n_correct, len(reference)),
        _percent(n_correct, sum(unit.n_found for unit in units)),
        100 * float(overlapped.mean()),
        tuple(units),
        tuple(sorted(set(guesses) - {unit.found_id for unit in units})),
    )


def _match(truth_s: Times, guess_s: Times, max_lag_s: float) -> tuple[int, float]:
    _, lag_s = commonest_lag(truth_s, guess_s, max_lag_s, 2 * TOLERANCE_S)
    moved_s = guess_s - lag_s
    hit = has_neighbour(truth_s, moved_s, TOLERANCE_S)
    right = has_neighbour(moved_s, truth_s, TOLERANCE_S)
    return int(min(hit.sum(), right.sum())), lag_s


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0
