"""The search for a grid's units: batches of CKC iterations, less the poor and the repeated."""

from collections.abc import Callable

import numpy as np

from edge.base.pairs import commonest_lag
from edge.decode import rhythm
from edge.decode.grid.site import PEAK_REACH_S
from edge.fit import intervals
from kernels.ckc.signal import Samples
from kernels.ckc.training import Candidate, iterate, refine

ROUNDS = 4
STARTS = 48  # in each round
MIN_SIL = 0.8  # below it, the two classes of peaks overlap
SPARSE_SIL = 0.87  # clear enough to need no rhythm
SOME_RHYTHM = 0.6  # of regularity: more than two mixed neurons give
MIN_DISCHARGES = 20  # fewer fit a vector of a thousand values to the noise
MAX_RATE_HZ = 40  # of sustained firing
BURST_S, BURST_SHARE = 0.04, 0.1  # one neuron seldom fires twice so soon
ACTIVE_QUANTILE = 0.8  # starts come from the most active samples, where some unit fires
SAME_TRAIN = 0.7  # of discharges shared, for a unit at another lag
DUPLICATE = 0.3  # of discharges shared; independent units share a few percent
LONGEST_LAG_S = 0.04  # between two sources of one unit
_LAGS = (-6, -3, 0, 3, 6)


def search(white: Samples, rate_hz: float, advance: Callable[[float], None]) -> list[Candidate]:
    """The distinct units of a whitened signal, the clearest first."""
    rng, reach = np.random.default_rng(0), round(PEAK_REACH_S * rate_hz)
    activity, free = np.einsum("ij,ij->i", white, white), np.ones(len(white), bool)
    units: list[Candidate] = []
    known = np.zeros((white.shape[1], 0), np.float32)
    for done in range(ROUNDS):
        pool = np.flatnonzero(free & (activity >= np.quantile(activity[free], ACTIVE_QUANTILE)))
        sources = iterate(white, rng.choice(pool, STARTS), known)
        found = [one for one in refine(white, sources, reach, 5) if _plausible(one, rate_hz)]
        units = _distinct([*units, *found], rate_hz)
        if units:
            known = np.linalg.qr(_vectors(white, units, range(-10, 11, 2)).T)[0].astype(np.float32)
            free[np.concatenate([unit.marks for unit in units])] = False
        advance((done + 1) / (ROUNDS + 1))
    if not units:
        return []
    # A waveform outlasts the extension, so each unit is tried at other lags, and keeps its best.
    shifted = refine(white, _vectors(white, units, _LAGS) @ white.T, reach, 2)
    for k, unit in enumerate(units):
        options = [
            one
            for one in shifted[k * len(_LAGS) : (k + 1) * len(_LAGS)]
            if _shared(one, unit, rate_hz) > SAME_TRAIN * len(unit.marks)
            and _plausible(one, rate_hz)
        ]
        units[k] = max([unit, *options], key=lambda one: one.sil)
    return _distinct(units, rate_hz)


def _vectors(white: Samples, units: list[Candidate], lags: range | tuple[int, ...]) -> Samples:
    rows = (np.clip(unit.marks + lag, 0, len(white) - 1) for unit in units for lag in lags)
    return np.stack([white[marks].mean(axis=0) for marks in rows])


def _plausible(one: Candidate, rate_hz: float) -> bool:
    """Regular, or else very clear: a unit near its threshold fires sparsely, but never in bursts."""
    times_s = one.marks / rate_hz
    if one.sil <= MIN_SIL or len(times_s) < MIN_DISCHARGES or rhythm.rate_hz(times_s) > MAX_RATE_HZ:
        return False
    if intervals.is_clockwork(times_s):
        return False
    sparse = one.sil >= SPARSE_SIL and np.mean(np.diff(times_s) < BURST_S) <= BURST_SHARE
    return bool(sparse or rhythm.regularity(times_s) >= SOME_RHYTHM)


def _shared(first: Candidate, second: Candidate, rate_hz: float) -> int:
    return commonest_lag(
        first.marks / rate_hz, second.marks / rate_hz, LONGEST_LAG_S, 2.1 / rate_hz
    )[0]


def _distinct(found: list[Candidate], rate_hz: float) -> list[Candidate]:
    """Of trains that share 30% of their discharges at any lag, the clearest and most complete."""
    kept: list[Candidate] = []
    for one in sorted(found, key=lambda one: -one.pnr_db - 4 * np.log10(len(one.marks))):
        fewer = (min(len(one.marks), len(other.marks)) for other in kept)
        if all(
            _shared(one, other, rate_hz) < DUPLICATE * n
            for other, n in zip(kept, fewer, strict=True)
        ):
            kept.append(one)
    return sorted(kept, key=lambda one: -one.sil)
