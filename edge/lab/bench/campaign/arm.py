"""A simulated arm: a muscle that has been fitted, and the signal of each effort that it can make."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.base.prompts import in_turn, levels_at
from edge.base.recording import Recording
from edge.config.settings import ControlConfig
from edge.control.schemes import above_rest
from edge.decode.model import AnyModel
from edge.fit.calibrate import calibrate
from edge.fit.offline import decompose
from edge.lab.simulation import pool
from edge.lab.simulation.needle import simulate_needle

RATE_HZ = 10000
FITTED_LEVEL = 0.6
_LEVELS = np.arange(0.2, 0.91, 0.05)
_TAKE_S = 30  # outlasts a contraction, since a loop's seam would make all units late at once
_PRACTICE_S = 5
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
    opening: Exertion | None = None  # of a second nerve, which the same wire hears

    def nearest(self, closure: float) -> Exertion:
        return min(self.exertions, key=lambda exertion: abs(exertion.closure - closure))


@functools.lru_cache(maxsize=1)
def fit_arms(seed: int) -> tuple[Arm, Arm]:
    """The same muscle alone, and with a second nerve."""
    return _fit_arm(seed, two_nerves=False), _fit_arm(seed, two_nerves=True)


def _fit_arm(seed: int, *, two_nerves: bool) -> Arm:
    def first(effort: pool.Effort) -> Recording:
        return simulate_needle(effort, seed=seed).recording

    def second(effort: pool.Effort) -> Recording:
        return simulate_needle(effort, seed=seed + _OTHER_NERVE).recording

    def exertion(level: float) -> Exertion:
        recording = first(pool.steady(_TAKE_S, level))
        practice = decompose(recording.between(0, _PRACTICE_S), model, backend="cpu", efforts=True)
        efforts = next(iter(practice.efforts.values()))
        return Exertion(
            recording.signal, ControlConfig().gain * above_rest(float(np.median(efforts)))
        )

    if two_nerves:
        prompts = in_turn(("close", "open"), 2, 3, 5)
        times_s = np.arange(0, prompts[-1].stop_s, 0.05)
        closing, opening = (
            list(zip(times_s, FITTED_LEVEL * own, strict=True))
            for own in levels_at(prompts, times_s).T
        )
        both = replace(one := first(closing), samples=one.samples + second(opening).samples)
        model = calibrate(both, prompts=prompts)
    else:
        model = calibrate(first(pool.steady(10, FITTED_LEVEL)))
    firm = (
        Exertion(second(pool.steady(_TAKE_S, FITTED_LEVEL)).signal, ControlConfig().gain)
        if two_nerves
        else None
    )
    return Arm(model, exertion(0), tuple(exertion(level) for level in _LEVELS), firm)
