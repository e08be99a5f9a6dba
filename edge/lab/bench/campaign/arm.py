"""A simulated arm: a muscle that has been fitted, and the signal of each effort that it can make."""

import functools
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.base.prompts import in_turn, levels_at
from edge.base.recording import Recording
from edge.config.settings import ControlConfig
from edge.control.schemes import above_rest
from edge.decode.model import AnyModel
from edge.effort.reader import open_efforts
from edge.fit.calibrate import calibrate
from edge.lab.simulation import pool
from edge.lab.simulation.needle import LIFELIKE, Muscle, simulate_needle
from edge.lab.simulation.wires import Electrode, simulate_wires

RATE_HZ = 10000
FITTED_LEVEL = 0.6
_LEVELS = np.arange(0.1, 0.91, 0.05)
_TAKE_S = 30  # outlasts a contraction, since a loop's seam would make all units late at once
_PRACTICE_S = 5
_OTHER_NERVE = 500  # added to the seed
_OTHER_WEARER = 10**7  # likewise, if calibration refuses a muscle
_MOVES = (0.3, 1.0)  # shares of the largest move
_MOST_MOVED, _MOST_MM = 0.3, 0.25  # of a needle among its fibres, and of a row of contacts
# The arms take turns. None is a row of four contacts.
MUSCLES = (Muscle(), LIFELIKE, None, LIFELIKE)
# Each nerve's part. With a whole muscle of one shape for each, calibration turns nearly all down.
_HALF_LIFELIKE = replace(LIFELIKE, n_clear=3, n_small=2, n_background=20)


@dataclass(frozen=True, eq=False)
class Exertion:
    signal_uv: NDArray[np.float32]  # (n, contacts), played in a loop
    moved_uv: Callable[[], NDArray[np.float32]]  # the same discharges, once the wire has moved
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
    muscle = MUSCLES[seed % len(MUSCLES)]
    shared = _HALF_LIFELIKE if muscle is LIFELIKE else muscle
    return _fit_any(muscle, seed, two_nerves=False), _fit_any(shared, seed, two_nerves=True)


def _fit_any(muscle: Muscle | None, seed: int, *, two_nerves: bool) -> Arm:
    """A wearer whom calibration refuses, or finds fault with, is never given the hand."""
    for other in itertools.count(seed, _OTHER_WEARER):
        with suppress(InputError):
            model = _calibrate(muscle, other, two_nerves)
            if not (model.functions and model.functions.troubles()):
                break
    rest, *exertions = (_practise(muscle, other, level, model) for level in (0, *_LEVELS))
    opening = _take(muscle, other + _OTHER_NERVE, FITTED_LEVEL) if two_nerves else None
    return Arm(model, rest, tuple(exertions), opening)


def _record(muscle: Muscle | None, seed: int, effort: pool.Effort, move: float = 0.0) -> Recording:
    if muscle:
        return simulate_needle(
            effort, replace(muscle, moved=move * _MOST_MOVED), seed=seed
        ).recording
    electrode = Electrode(move_mm=move * _MOST_MM, move_at_s=0)
    return simulate_wires(effort, electrode, seed=seed).recording


def _calibrate(muscle: Muscle | None, seed: int, two_nerves: bool) -> AnyModel:
    if not two_nerves:
        return calibrate(_record(muscle, seed, pool.steady(10, FITTED_LEVEL)))
    prompts = in_turn(("close", "open"), 2, 3, 5)
    times_s = np.arange(0, prompts[-1].stop_s, 0.05)
    first, second = (
        _record(
            muscle, seed + k * _OTHER_NERVE, list(zip(times_s, FITTED_LEVEL * own, strict=True))
        )
        for k, own in enumerate(levels_at(prompts, times_s).T)
    )
    return calibrate(replace(first, samples=first.samples + second.samples), prompts=prompts)


def _take(muscle: Muscle | None, seed: int, level: float) -> Exertion:
    effort = pool.steady(_TAKE_S, level)
    move = np.random.default_rng([seed, round(100 * level)]).uniform(*_MOVES)
    moved_uv = functools.cache(lambda: _record(muscle, seed, effort, move).samples)
    return Exertion(_record(muscle, seed, effort).samples, moved_uv, ControlConfig().gain)


def _practise(muscle: Muscle | None, seed: int, level: float, model: AnyModel) -> Exertion:
    take = _take(muscle, seed, level)
    efforts = open_efforts(model, RATE_HZ, backend="cpu").push(
        take.signal_uv[: _PRACTICE_S * RATE_HZ]
    )
    return replace(take, closure=take.closure * above_rest(float(np.median(efforts[:, 0]))))
