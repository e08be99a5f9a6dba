"""How well a set of trains explains a signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.decode.needle.model import NeedleModel
from edge.fit.needle.calibration.describe import VISIBLE_PEAK
from edge.fit.needle.calibration.loudness import by_step, unexplained_share
from edge.fit.needle.calibration.seeds import find_seeds, neighbours_of
from edge.fit.needle.calibration.trains import Signal, Train, decode, residual_of, trains_of
from edge.fit.needle.learning.memory import Take
from kernels.beam.layout import PHASES
from kernels.beam.setup import Tuning

DISCHARGE_NATS = 8.0  # about what the filter's prior charges for one
# More unexplained than before, as a factor and as a difference.
MOVED_RATIO, MOVED_SHARE = 2.0, 0.03
STILL_FITS = 0.035  # more of the power unexplained than at the fitting; grasps differ by as much
STRANGERS = 3  # the most prominent unknown waveforms, of which one visible is enough
SHORTEST_STEPS = 12  # on either side of a move


def cost_nats(signal: Signal, trains: Sequence[Train]) -> float:
    """The Student misfit of the trains' own decoding, with a price for each discharge."""
    copies, dof = [replace(train) for train in trains], Tuning.dof
    decode(signal, copies)
    misfit = np.log1p(residual_of(signal, copies) ** 2 / dof).sum(dtype=np.float64)
    return (dof + 1) / 2 * misfit / PHASES + DISCHARGE_NATS * sum(len(t.marks) for t in copies)


def still_fits(model: NeedleModel, fresh: Take, in_use: NDArray[np.bool_]) -> bool:
    """Whether an update would find nothing. It takes one decoding of the fresh signal to tell."""
    if not model.effort_uv or (in_use != model.usable).any():
        return False
    signal = np.ascontiguousarray(fresh.filtered / model.noise_uv[in_use], np.float32)
    decode(signal, trains := trains_of(model.all_units, model.noise_uv))
    residual = residual_of(signal, trains)
    if unexplained_share(signal, residual) > model.unexplained + STILL_FITS:
        return False
    strangers = find_seeds(residual, trains, neighbours_of(signal), STRANGERS)
    return all(seed.peak < VISIBLE_PEAK for seed in strangers)


def moved_at(signal: Signal, residual: Signal, active: NDArray[np.bool_]) -> int:
    """The step from which nearly all is explained worse than nearly all before it, or 0.

    A harder push is explained badly too, but it comes and goes.
    """
    steps = np.flatnonzero(active)
    shares = np.log(np.maximum(by_step(residual) - 1, 1e-3) / by_step(signal).clip(1))[steps]
    if len(steps) < 2 * SHORTEST_STEPS:
        return 0
    rise = np.cumsum(shares - shares.mean())[SHORTEST_STEPS - 1 : -SHORTEST_STEPS]
    n = np.arange(len(rise)) + SHORTEST_STEPS
    cut = int(n[np.argmin(rise / np.sqrt(n * (len(steps) - n)))])
    before, after = np.exp(np.median(shares[:cut])), np.exp(np.quantile(shares[cut:], 0.3))
    return int(steps[cut]) if after > max(MOVED_RATIO * before, before + MOVED_SHARE) else 0
