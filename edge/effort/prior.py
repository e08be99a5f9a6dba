"""What the effort filter expects of a wearer and of a motor neuron, before it has heard either."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import effort as kernel

SLOPES_PER_S = np.array([-3, -2, -1, -0.3, 0, 0.3, 1, 2, 3])  # anything brisker is a jump
HOLD_S, MOVE_S = 3.0, 0.8  # how long each lasts, on average
STOPPING = 5.0  # a movement ends in a hold this much more often than in any other slope
JUMPS_PER_S = 0.02  # to any level. Without them, a brisk start overshoots twice as far
WANDER = 0.06  # of the level, in a second of holding
VARIATION = 0.18  # of a neuron's intervals, over their mean
MISSED = 0.04  # the share of intervals that span a missed discharge
OVERDUE, OVERDUE_HAZARD = 1.6, 2.2  # a newly recruited unit fires within half an interval or so


def effort_prior() -> NDArray[Any]:
    """One record of `kernel.PRIOR`."""
    priors = np.zeros(1, kernel.PRIOR)
    prior, levels = priors[0], np.arange(kernel.N_LEVELS) * float(kernel.LEVEL_STEP)
    spill = (WANDER * levels / kernel.LEVEL_STEP) ** 2 * kernel.TICK_S / 2
    for s, slope in enumerate(SLOPES_PER_S):
        odds = np.where(SLOPES_PER_S == 0, STOPPING, 1.0) * (slope != SLOPES_PER_S)
        prior.switch[s] = odds / odds.sum() * kernel.TICK_S / (MOVE_S if slope else HOLD_S)
        prior.switch[s, s] = 1 - prior.switch[s].sum()
        steps = slope * kernel.TICK_S / kernel.LEVEL_STEP
        up, down = (max(way * steps, 0) + spill * (1 - abs(steps)) for way in (1, -1))
        up[-1] = down[0] = 0
        prior.shift[s] = np.transpose([np.roll(up, 1), 1 - up - down, np.roll(down, -1)])
    prior.jump = JUMPS_PER_S / len(levels) * kernel.TICK_S
    phases = (np.arange(kernel.N_PHASES) + 0.5) / kernel.PHASES_PER_INTERVAL
    prior.hazard = [_hazard(phase) if phase < OVERDUE else OVERDUE_HAZARD for phase in phases]
    return priors


def _hazard(phase: float) -> float:
    """Density over survival, of one normal interval or the sum of two."""
    density = survival = 0.0
    for n, share in ((1, 1 - MISSED), (2, MISSED)):
        spread = VARIATION * math.sqrt(2 * n)
        density += share * math.exp(-(((phase - n) / spread) ** 2)) / spread / math.sqrt(math.pi)
        survival += share * math.erfc((phase - n) / spread) / 2
    return density / survival
