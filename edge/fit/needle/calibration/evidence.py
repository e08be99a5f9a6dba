"""How much a set of trains looks like neurons. Calibration chooses among its options by this."""

from collections.abc import Iterable

import numpy as np

from edge.base.pairs import Times
from edge.decode import rhythm

VARIATIONS = np.array([0.14, 0.22, 0.34])  # of real neurons' intervals around their local median
OWN, MISSED, STRAY = 0.85, 0.05, 0.1  # shares of a train's intervals
MOST_ODDS = 10.0  # from one interval, since a random train gives a long one by pausing
BOUT_NATS = 1.0  # for starting to fire, so that a train gains nothing by being cut in time
_MOST_DEAD = 0.8  # of the median interval


def rhythm_nats(times_s: Times) -> float:
    """The log-odds of one neuron, against random events that are as frequent and as refractory.

    A steady neuron gives about 1 for each discharge, and two of them mixed give less than 0.
    """
    gaps_s = rhythm.intervals_s(times_s)
    nats = -BOUT_NATS * (len(times_s) - len(gaps_s))
    if len(gaps_s) <= rhythm.NEIGHBOURS:
        return nats
    local_s = np.maximum(rhythm.local_median_s(gaps_s), rhythm.REFRACTORY_S)
    x, dead = gaps_s / local_s + 1e-3, np.minimum(rhythm.REFRACTORY_S / local_s, _MOST_DEAD)
    rate = np.log(2) / (1 - dead)
    random = rate * np.exp(-np.minimum(rate * np.maximum(x - dead, 0), 30))
    spreads = VARIATIONS[:, None]
    neuron = OWN * _lognormal(x, spreads) + MISSED * _lognormal(x / 2, spreads / np.sqrt(2)) / 2
    return nats + float(np.log(np.minimum(neuron / random, MOST_ODDS) + STRAY).sum(axis=1).max())


def total_nats(trains_s: Iterable[Times]) -> float:
    """A train that is no neuron's counts for nothing."""
    return sum(max(rhythm_nats(times_s), 0.0) for times_s in trains_s)


def _lognormal(x: Times, spread: Times) -> Times:
    return np.exp(-0.5 * (np.log(x) / spread) ** 2) / (x * spread * np.sqrt(2 * np.pi))
