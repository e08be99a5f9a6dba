"""The inner loops of calibration: taking waveforms off a signal, and refitting them and their laws.

A signal is (samples, contacts) and a shape (window, contacts), both flattened. `starts` are the flat
indices at which each discharge's window begins.
"""

from typing import Any

from numpy import float32 as f32

from kernels.jit import entry
from kernels.maths import ONE, ZERO
from kernels.weibull import fit_weibull

STUDENT_DOF = f32(4)  # close to the filter's
MIN_SPREAD = f32(0.75)  # σ; keeps the weights finite in a signal with no noise
CLIP = f32(1.5)  # times the spread: larger errors are other units, and count only that much
_CLIPPED_MEAN = f32(0.74)  # of Gaussian magnitudes clipped there, in σ


@entry
def take_off(residual: Any, shape: Any, starts: Any) -> None:
    for start in starts:
        part = residual[start : start + len(shape)]
        for k in range(len(part)):
            part[k] -= shape[k]


@entry
def mean_error(residual: Any, starts: Any, robust: bool, scratch: Any, step: Any) -> None:
    """The mean of the windows into `step`: Σ w·e / Σ w, with w = 1 / (ν + (e/s)²) if `robust`.

    Those Student weights keep unknown units out of the shape. `scratch` is (2, len(step)).
    """
    spread, sums, n = scratch[0], scratch[1], len(step)
    spread[:] = f32(1e18)
    for _ in range(3 if robust else 0):  # s, from ever more clipped magnitudes
        sums[:] = ZERO
        for start in starts:
            part = residual[start : start + n]
            for k in range(n):
                sums[k] += min(abs(part[k]), CLIP * spread[k])
        for k in range(n):
            spread[k] = max(sums[k] / f32(len(starts)) / _CLIPPED_MEAN, MIN_SPREAD)
    sums[:], step[:] = ZERO, ZERO
    for start in starts:
        part = residual[start : start + n]
        for k in range(n):
            ratio = part[k] / spread[k]
            weight = ONE / (STUDENT_DOF + ratio * ratio)
            step[k] += weight * part[k]
            sums[k] += weight
    for k in range(n):
        step[k] /= sums[k]


@entry
def weibull_from_intervals(ordered: Any) -> tuple[float, float]:
    """`fit_weibull`, compiled, with no floor on β."""
    return fit_weibull(ordered, ONE)
