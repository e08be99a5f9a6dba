"""A Bayes filter from the discharges of motor units to the effort of each function.

The state of a function is a level and a slope, on a grid. Each unit is a renewal process that
starts at a threshold, and whose rate rises with the level. So its discharges and its silences are
both evidence. This is the point-process filter of Eden et al. (2004), with a grid for the Gaussian.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32

from kernels.beam.layout import Record, record
from kernels.jit import exact, exact_entry
from kernels.maths import HALF, ONE, ZERO

TICK_S = 0.005
N_LEVELS, LEVEL_STEP = 65, f32(0.025)  # up to 1.6 times the effort of the fitting
N_SLOPES, STILL = 9, 4  # the slopes before STILL fall
N_PHASES, PHASES_PER_INTERVAL = 128, 50
# The effort stays as it is while it lies between these quantiles of the belief. It takes more
# evidence to rise than to fall, since a latch keeps an overshoot and squeezes with it.
RISE_QUANTILE, FALL_QUANTILE = f32(0.25), f32(0.5)
LEAST_SPAN = f32(0.3)  # of level, over which a unit's rate rises from its lowest to its usual
EARLIEST_PHASE = f32(0.6)  # of an interval: from then on, a discharge may have fallen into a gap
PAUSE_S = f32(0.25)  # no recruited unit waits longer
DERECRUITED_S = f32(0.35)  # of silence, which two missed discharges do not explain
_TICK_S, _LEAST_BELIEF = f32(TICK_S), f32(1e-15)  # the second keeps every number normal

PRIOR = record(
    ("switch", np.float32, (N_SLOPES, N_SLOPES)),  # from one slope to another, in a tick
    ("shift", np.float32, (N_SLOPES, N_LEVELS, 3)),  # to a level from below, itself, and above
    ("jump", np.float32, N_LEVELS),  # to a level from anywhere
    ("hazard", np.float32, N_PHASES),  # of a unit whose mean interval is 1
    ("work", np.float32, (N_SLOPES, N_LEVELS + 2)),  # the first and last columns stay 0
)
FUNCTION = record(
    ("belief", np.float32, (N_SLOPES, N_LEVELS)),
    ("likelihood", np.float32, N_LEVELS),
    ("temper", np.float32),  # the likelihood's exponent
    ("floor", np.float32),  # the lowest level at which any unit fires
    ("heard", np.int32),
    ("effort", np.float32),
)
UNIT = record(
    ("function", np.int32),
    ("site", np.int32),
    ("threshold", np.float32),
    ("width", np.float32),  # of the levels around the threshold, at which it may or may not fire
    ("lowest_hz", np.float32),
    ("usual_hz", np.float32),  # at level 1
    ("stray", np.float32),  # the share of its intervals that errors have spoiled
    ("false_hz", np.float32),
    ("mixed", np.float32),  # the share of its discharges that are other units' of its function
    ("age_s", np.float32),  # since the last discharge that counted
    ("silent_s", np.float32),  # the part of that which could be heard
    ("interval_s", np.float32),  # before its last discharge
    ("onset_s", np.float64),  # of its last discharge
    ("due", np.int32),  # ticks until that discharge counts, or 0
    ("unphased", np.int32),  # it may have fired in a gap
)


@exact
def _weigh(prior: Record, unit: Record, function: Record, false_hz: Any) -> None:
    """At each level l, h = (1 - mixed)·own + mixed·usual_hz·l + false_hz, where

    own = on(l)·r(l)·(stray + (1 - stray)·hazard(age·r(l)))
    """
    fired = unit.due == 1
    age_s = unit.interval_s if fired else unit.age_s
    stray = ONE if unit.unphased else unit.stray
    gain_hz = (unit.usual_hz - unit.lowest_hz) / max(ONE - unit.threshold, LEAST_SPAN)
    for k in range(N_LEVELS):
        level = f32(k) * LEVEL_STEP
        on = min(max((level - unit.threshold) / unit.width + HALF, ZERO), ONE)
        rate_hz = unit.usual_hz + (level - ONE) * (gain_hz if level < ONE else unit.usual_hz)
        rate_hz = max(rate_hz, unit.lowest_hz)
        phase = np.int32(min(age_s * rate_hz * f32(PHASES_PER_INTERVAL), f32(N_PHASES - 1)))
        own_hz = on * rate_hz * (stray + (ONE - stray) * prior.hazard[phase])
        hazard_hz = own_hz + unit.mixed * (unit.usual_hz * level - own_hz) + false_hz
        discharge = hazard_hz / unit.usual_hz if fired else ONE
        function.likelihood[k] *= discharge / (ONE + hazard_hz * _TICK_S)
    function.heard = 1


@exact
def _temper(function: Record) -> None:
    """Scaled to a largest value of 1, so that no number of discharges at once can underflow it."""
    most = f32(1e-30)
    for k in range(N_LEVELS):
        most = max(most, function.likelihood[k])
    for k in range(N_LEVELS):
        function.likelihood[k] = (function.likelihood[k] / most + _LEAST_BELIEF) ** function.temper


@exact
def _predict(prior: Record, function: Record) -> None:
    belief, work, shift = function.belief, prior.work, prior.shift
    for to in range(N_SLOPES):
        for k in range(N_LEVELS):
            work[to, k + 1] = ZERO
        for s in range(N_SLOPES):
            for k in range(N_LEVELS):
                work[to, k + 1] += prior.switch[s, to] * belief[s, k]
    for s in range(N_SLOPES):
        for k in range(N_LEVELS):
            belief[s, k] = shift[s, k, 0] * work[s, k] + shift[s, k, 1] * work[s, k + 1]
            belief[s, k] += shift[s, k, 2] * work[s, k + 2]
    for s in range(STILL):  # a fall ends at rest
        belief[STILL, 0] += belief[s, 0]
        belief[s, 0] = ZERO
    for k in range(N_LEVELS):
        belief[STILL, k] += prior.jump[k]


@exact
def _update(function: Record) -> None:
    """Afterward `likelihood` holds the belief in each level."""
    total = ZERO
    for s in range(N_SLOPES):
        for k in range(N_LEVELS):
            function.belief[s, k] *= function.likelihood[k]
            total += function.belief[s, k]
    function.likelihood[:] = ZERO
    for s in range(N_SLOPES):
        for k in range(N_LEVELS):
            function.belief[s, k] = function.belief[s, k] / total + _LEAST_BELIEF
            function.likelihood[k] += function.belief[s, k]


@exact
def _quantile(masses: Any, share: Any) -> Any:
    k, below = 0, ZERO
    while k < N_LEVELS - 1 and below + masses[k] <= share:
        k, below = k + 1, below + masses[k]
    return (f32(k) - HALF + min((share - below) / masses[k], ONE)) * LEVEL_STEP


@exact
def _decide(function: Record) -> None:
    effort = max(function.effort, _quantile(function.likelihood, RISE_QUANTILE))
    effort = min(effort, _quantile(function.likelihood, FALL_QUANTILE))
    function.effort = effort if effort >= function.floor else ZERO


@exact
def _reorder(units: Any, order: Any) -> None:
    """Units are recruited in a fixed order. One that rests while the next fires is the later."""
    for rank in range(len(order) - 1):
        lower, upper = units[order[rank]], units[order[rank + 1]]
        firing = upper.interval_s < PAUSE_S and upper.silent_s * upper.usual_hz < ONE
        if lower.function == upper.function and firing and lower.silent_s > DERECRUITED_S:
            order[rank], order[rank + 1] = order[rank + 1], order[rank]
            lower.threshold, upper.threshold = upper.threshold, lower.threshold
            lower.width, upper.width = upper.width, lower.width


@exact_entry
def tick(priors: Any, functions: Any, units: Any, order: Any, leaks_hz: Any, heard: Any) -> None:
    """Advance by TICK_S: p(l, s) ∝ (Π over units of h^fired / (1 + h·TICK_S))^temper · prediction.

    `order` (units,) lists the units by function, and then by threshold. `leaks_hz` (units,
    functions) adds to a unit's false rate, at another function's effort of 1. `heard` (sites,) is
    False for a blanked site, which gives no evidence, and loses the discharges that do not count
    yet. A function with no evidence stands still.
    """
    prior = priors[0]
    for function in functions:
        function.likelihood[:], function.heard = ONE, 0
    for k in range(len(units)):
        unit = units[k]
        unit.age_s += _TICK_S
        if not heard[unit.site]:
            unit.unphased |= unit.age_s * unit.usual_hz > EARLIEST_PHASE
            unit.due = 0
            continue
        false_hz = unit.false_hz
        for other in range(len(functions)):
            false_hz += leaks_hz[k, other] * functions[other].effort
        _weigh(prior, unit, functions[unit.function], false_hz)
        unit.silent_s += _TICK_S
        if unit.due == 1:
            unit.age_s = unit.silent_s = ZERO
            unit.unphased = 0
        unit.due = max(unit.due - 1, 0)
    for function in functions:
        if function.heard:
            _temper(function)
            _predict(prior, function)
            _update(function)
            _decide(function)
    _reorder(units, order)
