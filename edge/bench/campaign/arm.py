"""A simulated arm: a muscle that has been fitted, and the signal of each effort that it can make."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.config.settings import ControlConfig
from edge.control.schemes import above_rest
from edge.decomposition.calibrate import calibrate
from edge.decomposition.offline import decompose
from edge.electrodes.common.model import AnyModel
from edge.simulation import pool
from edge.simulation.needle import simulate_needle

RATE_HZ = 10000
FITTED_LEVEL = 0.6
_LEVELS = np.arange(0.2, 0.91, 0.05)
_TAKE_S = 5


@dataclass(frozen=True, eq=False)
class Exertion:
    signal_uv: NDArray[np.float32]  # played in a loop
    closure: float  # that it asks for, as the wearer knows from practice


@dataclass(frozen=True, eq=False)
class Arm:
    model: AnyModel
    rest: Exertion
    exertions: tuple[Exertion, ...]

    def nearest(self, closure: float) -> Exertion:
        return min(self.exertions, key=lambda exertion: abs(exertion.closure - closure))


def fit_arm(seed: int) -> Arm:
    model = calibrate(simulate_needle(pool.steady(10, FITTED_LEVEL), seed=seed).recording)

    def exertion(level: float) -> Exertion:
        recording = simulate_needle(pool.steady(_TAKE_S, level), seed=seed).recording
        found = decompose(recording, model, backend="cpu").spikes
        effort = np.isin(found.unit_id, model.driving_ids).sum() / _TAKE_S / model.drive_hz
        return Exertion(recording.signal, ControlConfig().gain * above_rest(float(effort)))

    return Arm(model, exertion(0), tuple(exertion(level) for level in _LEVELS))
