"""A simulated arm: a muscle that has been fitted, and the signal of each effort that it can make."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.config.settings import ControlConfig
from edge.control.schemes import above_rest
from edge.decomposition.calibrate import calibrate
from edge.decomposition.offline import decompose
from edge.electrodes.common.model import AnyModel
from edge.formats.prompts import in_turn, levels_at
from edge.formats.recording import Recording
from edge.simulation import pool
from edge.simulation.needle import simulate_needle

RATE_HZ = 10000
FITTED_LEVEL = 0.6
_LEVELS = np.arange(0.2, 0.91, 0.05)
_TAKE_S = 5
_OTHER_NERVE = 500  # added to the seed


@dataclass(frozen=True, eq=False)
class Exertion:
    signal_uv: NDArray[np.float32]  # played in a loop
    closure: float  # that it asks for, as the wearer knows from practice


@dataclass(frozen=True, eq=False)
class Arm:
    model: AnyModel
    rest: Exertion
    exertions: tuple[Exertion, ...]
    shared: AnyModel  # of one wire that hears this muscle's `close`, and a second nerve's `open`
    opening: Exertion  # of that nerve

    def nearest(self, closure: float) -> Exertion:
        return min(self.exertions, key=lambda exertion: abs(exertion.closure - closure))


def fit_arm(seed: int) -> Arm:
    model = calibrate(simulate_needle(pool.steady(10, FITTED_LEVEL), seed=seed).recording)

    def exertion(level: float) -> Exertion:
        recording = simulate_needle(pool.steady(_TAKE_S, level), seed=seed).recording
        found = decompose(recording, model, backend="cpu").spikes
        effort = np.isin(found.unit_id, model.driving_ids).sum() / _TAKE_S / model.drive_hz
        return Exertion(recording.signal, ControlConfig().gain * above_rest(float(effort)))

    def second(effort: pool.Effort) -> Recording:
        return simulate_needle(effort, seed=seed + _OTHER_NERVE).recording

    prompts = in_turn(("close", "open"), 2, 3, 5)
    times_s = np.arange(0, prompts[-1].stop_s, 0.05)
    closing, opening = (
        list(zip(times_s, FITTED_LEVEL * own, strict=True)) for own in levels_at(prompts, times_s).T
    )
    first = simulate_needle(closing, seed=seed).recording
    shared = calibrate(
        replace(first, samples=first.samples + second(opening).samples), prompts=prompts
    )
    firm = Exertion(second(pool.steady(_TAKE_S, FITTED_LEVEL)).signal, ControlConfig().gain)
    return Arm(model, exertion(0), tuple(exertion(level) for level in _LEVELS), shared, firm)
