"""Single-precision functions that vectorise, and round alike on CPU and GPU.

A Python literal would turn an expression into float64, hence the `f32` around each.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels import packs
from kernels.jit import shared
from kernels.packs import BIAS, MANTISSA_BITS, split

Real = Any  # a float32, or a pack of them; mypy cannot follow Numba's promotion rules

Index = Any  # an integer of any width

ZERO, HALF, ONE = f32(0), f32(0.5), f32(1)
NEVER = packs.NEVER
_LN2 = f32(np.log(2))
_LOG2E = f32(1 / np.log(2))


@shared
def fast_log(x: Real) -> Real:
    """ln x for x > 0, within 1e-4: the exponent's bits, and a quartic in the mantissa."""
    whole, m = split(x)
    bow = f32(0.30386) + m * (f32(-0.16462) + m * f32(0.05590))
    return (whole + m) * _LN2 + m * (ONE - m) * bow


@shared
def fast_exp(x: Real) -> Real:
    """e^x within 2e-5 of its value, saturating beyond |x| = 80."""
    biased = min(max(x, f32(-80)), f32(80)) * _LOG2E + f32(BIAS)
    whole = np.int32(biased)
    m = biased - f32(whole)
    bow = f32(-0.30700) + m * (f32(-0.06546) + m * f32(-0.01369))
    return np.int32(whole << MANTISSA_BITS).view(np.float32) * (ONE + m + m * (ONE - m) * bow)


@shared
def joint_student(variances: Real, widened: Real, dof: Real) -> Real:
    """Log-density of independent Student's t, up to a constant: ν/2·ln Πv - (ν+1)/2·ln Π(v + r²/ν).

    Given the two products, any number of contacts take two logarithms.
    """
    return HALF * (dof * fast_log(variances) - (dof + ONE) * fast_log(widened))
