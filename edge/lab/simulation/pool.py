"""When motor neurons fire: recruitment and rate coding under a common effort."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes

_STEP_S = 0.002

Effort = Sequence[tuple[float, float]]  # corners (time in s, effort from 0 to 1), joined by lines


@dataclass(frozen=True, eq=False)
class Simulation:
    recording: Recording
    reference: Spikes  # the units that stand well clear of the noise
    visible: Spikes  # those, and the small ones that can still be seen


def steady(duration_s: float, level: float = 0.6) -> Effort:
    return [(0.0, level), (duration_s, level)]


def grasps(duration_s: float, level: float = 0.6) -> Effort:
    """Cycles of 8 s: rest, a ramp, a hold and a release."""
    cycle = ((0.0, 0.0), (1.5, 0.0), (3.0, level), (6.0, level), (6.6, 0.0))
    times_s, levels = zip(
        *((8 * k + t, e) for k in range(int(duration_s // 8) + 2) for t, e in cycle), strict=True
    )
    corners = [corner for corner in zip(times_s, levels, strict=True) if corner[0] < duration_s]
    return [*corners, (duration_s, float(np.interp(duration_s, times_s, levels)))]


def effort_at(effort: Effort, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    corners = np.array(effort)
    return np.interp(times_s, corners[:, 0], corners[:, 1])


def fire(
    effort: Effort, threshold: float, rng: np.random.Generator, irregularity: float = 1.0
) -> NDArray[np.float64]:
    """Discharge times of a neuron that starts near 7 Hz at `threshold`, and speeds up from there."""
    times_s = np.arange(0, effort[-1][0], _STEP_S)
    excess = effort_at(effort, times_s) - threshold
    rate_hz = np.where(excess > 0, rng.uniform(6.5, 8.5) + rng.uniform(9, 14) * excess, 0)
    return renew(rate_hz, _STEP_S, irregularity * rng.uniform(0.1, 0.18), rng)


def renew(
    rate_hz: NDArray[np.float64], step_s: float, variation: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Discharge times for a rate given every `step_s`, with Gaussian intervals of that variation."""
    cycles = np.cumsum(rate_hz) * step_s
    steps = np.maximum(rng.normal(1, variation, int(1.5 * cycles[-1]) + 10), 0.55)
    due = np.cumsum(steps) - rng.uniform(0, 1) * steps[0]
    due = due[due < cycles[-1]]
    after = np.searchsorted(cycles, due, "right")
    return np.asarray((after + 1) * step_s - (cycles[after] - due) / rate_hz[after])


def pool_spikes(trains: dict[int, NDArray[np.float64]]) -> Spikes:
    units = [np.full(len(times_s), unit) for unit, times_s in trains.items()]
    return Spikes.of(np.concatenate([[], *trains.values()]), np.concatenate([[], *units]))
