"""Fitting the patterns: a shrunk linear discriminant on the amplitudes' logarithms."""

import numpy as np
from numpy.typing import NDArray

from edge.decode.function_map import Floats
from edge.decode.patterns import Patterns

FLOOR_SHARE = 0.5  # of each input at rest: changes under that are noise, and must not count in full
LEAST_FLOOR = 1e-3  # of the mean input at rest, for a flat one
MOVING = 0.1  # of level; less counts as rest
STRENGTHS = (0.45, 0.72)  # of a function's highest level: each range has a pattern of its own
FEWEST_ROWS = 10  # for a pattern
SHRINKAGE = 0.08  # of the mean variance, added in every direction
# Nepers of scatter that one sitting does not show, and the next will: each channel's contact with
# the skin, and how hard the wearer goes at it.
CHANNEL_SPREAD, STRENGTH_SPREAD = 0.1, 0.15
FACTORS = 24  # of the scatter, which a refit starts from
EARLIER_SHARE = 0.6  # of a refit's scatter
RIDGE = 0.3  # on amplitudes over their rms
LAGGING_SCALE = 0.4  # of that rms, for the slow amplitudes less the quick


def fit_patterns(
    amplitudes_uv: Floats,
    levels: Floats,
    channel: NDArray[np.int64],
    smoothing_s: float,
    earlier: Patterns | None = None,
) -> Patterns:
    """For all sites as one. `amplitudes_uv` is (rows, 2, inputs): the quick and the slow.

    A refit takes its scatter, and the strengths that it does not prompt, from the `earlier`.
    """
    quick_uv, labels = amplitudes_uv[:, 0], _labels(levels)
    resting = ~levels.any(axis=1)
    rest_uv = np.median(quick_uv[resting if resting.any() else slice(None)], axis=0)
    floor_uv = FLOOR_SHARE * rest_uv + LEAST_FLOOR * max(
        rest_uv.mean(), 1e-3 * quick_uv.mean(), 1e-20
    )
    logs, groups = np.log(quick_uv + floor_uv), [labels == k for k in np.unique(labels)]
    groups = [
        labels == 0,
        *(rows for rows in groups if labels[rows][0] and rows.sum() >= FEWEST_ROWS),
    ]
    means = np.array(
        [logs[rows].mean(axis=0) if rows.any() else np.log(rest_uv + floor_uv) for rows in groups]
    )
    prompted = np.array(
        [0 * levels[0], *(_moving(levels[rows]).mean(axis=0) for rows in groups[1:])]
    )
    errors = np.vstack([logs[rows] - mean for rows, mean in zip(groups, means, strict=True)])
    scatter = errors.T @ errors / len(errors)
    if earlier:
        scatter += EARLIER_SHARE * (earlier.scatter @ earlier.scatter.T - scatter)
        means, prompted = _with_strengths(means, prompted, earlier.levels)
    variances, directions = np.linalg.eigh(scatter)
    return Patterns(
        means.T,
        _projection(means, scatter, channel),
        (directions * np.sqrt(variances.clip(0)))[:, -FACTORS:],
        _weights(quick_uv - rest_uv, amplitudes_uv[:, 1] - quick_uv, levels),
        rest_uv,
        floor_uv,
        channel,
        prompted,
        smoothing_s,
        simultaneous=False,
    )


def _moving(levels: Floats) -> Floats:
    return np.asarray(levels * (levels > MOVING * levels.max(axis=0).clip(max=1)))


def _labels(levels: Floats) -> NDArray[np.int64]:
    """0 for rest, and a number for each set of functions and each strength of it."""
    shares = _moving(levels) / levels.max(axis=0).clip(1e-9)
    movement = (shares > 0) @ 2 ** np.arange(levels.shape[1])
    return np.asarray(movement * (len(STRENGTHS) + 1) + np.digitize(shares.max(axis=1), STRENGTHS))


def _with_strengths(means: Floats, prompted: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """A function's amplitudes beyond rest are taken to grow in proportion to its level."""
    amplitudes_uv, result = np.exp(means), list(zip(means, prompted, strict=True))
    for levels in earlier[1:]:
        same = np.flatnonzero(np.all((prompted > 0) == (levels > 0), axis=1))
        if len(same) and (share := levels.max() / prompted[same[0]].max()) < STRENGTHS[-1]:
            weaker_uv = amplitudes_uv[0] + share * (amplitudes_uv[same[0]] - amplitudes_uv[0])
            result.append((np.log(weaker_uv), levels))
    return np.array([mean for mean, _ in result]), np.array([levels for _, levels in result])


def _projection(means: Floats, scatter: Floats, channel: NDArray[np.int64]) -> Floats:
    expected = scatter + (SHRINKAGE * np.trace(scatter) / len(scatter) + 1e-9) * np.eye(
        len(scatter)
    )
    expected += CHANNEL_SPREAD**2 * (channel[:, None] == channel) + STRENGTH_SPREAD**2
    whitening = np.linalg.inv(np.linalg.cholesky(expected)).T
    spanning = np.linalg.svd((means[1:] - means[0]) @ whitening, full_matrices=False)[2]
    return np.asarray(whitening @ spanning.T)


def _weights(beyond_uv: Floats, lagging_uv: Floats, levels: Floats) -> Floats:
    """For each function, a ridge regression through the rest, on rest and its own prompts alone."""
    inputs, columns = np.hstack([beyond_uv, lagging_uv]), []
    scale = np.outer((1, LAGGING_SCALE), np.sqrt(np.mean(beyond_uv**2, axis=0)) + 1e-20).ravel()
    for own in levels.T:
        rows = (own > 0) | ~levels.any(axis=1)
        scaled, n = inputs[rows] / scale, max(rows.sum(), 1)
        gram = scaled.T @ scaled / n
        ridge = RIDGE * max(np.trace(gram) / len(gram), 1e-9) * np.eye(len(gram))
        weights = np.linalg.solve(gram + ridge, scaled.T @ own[rows] / n)
        columns.append(weights / scale)
    return np.reshape(np.transpose(columns), (2, -1, levels.shape[1])).transpose(1, 0, 2)
