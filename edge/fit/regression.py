"""The linear map from all inputs to all functions, and how late the wearer followed the prompts."""

from collections.abc import Sequence

import numpy as np

from edge.base.prompts import Prompt, levels_at
from edge.decode.function_map import LEVELS, Floats, effort_of

NEAR_TOP = 0.9  # of a function's highest level
STRAIGHTNESS = 0.003  # of all rows: the pull of the knots to a line, which decides without a ramp
LEAST_RISE = 0.1  # between two knots, of a straight line's
LATE_S = 1.0  # the most that a wearer lags
USUAL_LAG_S = 0.1  # the estimate's own, if nothing tells the wearer's


class RidgeFit:
    """Ridge regression through the rest, and then a rising curve from its result to the level.

    Units start one by one, so their curve is `bent`. That of amplitudes is straight: a bend there
    comes from the wearer's lag on the ramp, and gave noise near rest up to ten times the mean gain.
    """

    def __init__(self, inputs: Floats, levels: Floats, ridge: float, *, bent: bool) -> None:
        resting = ~levels.any(axis=1)
        self.rest = (
            np.median(inputs[resting], axis=0) if resting.any() else np.zeros(inputs.shape[1])
        )
        beyond, n = inputs - self.rest, len(inputs)
        self.weights = np.linalg.solve(
            beyond.T @ beyond / n + ridge * np.eye(len(self.rest)), beyond.T @ levels / n
        )
        near_top = levels * (levels >= NEAR_TOP * levels.max(axis=0))
        held = np.all(near_top == levels, axis=1)
        self.usual = np.linalg.lstsq(levels[held], beyond[held], rcond=None)[0].T
        pairs = zip((beyond @ self.weights).T, levels.T, strict=True)
        self.knots = np.transpose([_knots(total, own, bent) for total, own in pairs])

    def efforts(self, inputs: Floats) -> Floats:
        pairs = zip(((inputs - self.rest) @ self.weights).T, self.knots.T.tolist(), strict=True)
        return np.transpose(
            [[effort_of(value, knots) for value in total] for total, knots in pairs]
        ).reshape(len(inputs), len(self.knots.T))


def _knots(totals: Floats, levels: Floats, bent: bool) -> Floats:
    """The sum at each of LEVELS, by least squares. It is 0 at rest, whatever other functions add."""
    slope = max(float(totals @ levels) / max(float(levels @ levels), 1e-9), 1e-3)
    if not bent:
        return slope * LEVELS
    basis = np.transpose([np.interp(levels, LEVELS, corner) for corner in np.eye(len(LEVELS))[1:]])
    basis[:, -1] = np.maximum(basis[:, -1], levels * (levels > 1))
    pull = STRAIGHTNESS * len(levels)
    knots = np.linalg.solve(
        basis.T @ basis + pull * np.eye(basis.shape[1]),
        basis.T @ totals + pull * slope * LEVELS[1:],
    )
    least = LEAST_RISE * slope * LEVELS
    return np.asarray(np.maximum.accumulate(np.append(0, knots) - least) + least)


def best_lag_s(efforts: Floats, prompts: Sequence[Prompt], times_s: Floats) -> float:
    """How late the efforts at those times follow the prompts."""
    lags_s = np.arange(USUAL_LAG_S, LATE_S, 0.02)
    errors = [np.nansum((efforts - levels_at(prompts, times_s - s)) ** 2) for s in lags_s]
    return float(lags_s[np.argmin(errors)]) if np.ptp(errors) > 1 else USUAL_LAG_S
