"""From uneven time stamps to a sampling period, and to the samples that were lost.

A stamp may be late, since hosts stamp whole packets, or coarse, since files round. A late stamp
catches up, and a loss never does. So only a lasting step in the stamps' lag counts as a loss.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

LASTING_S = 0.5  # a late packet catches up within this
LONGEST_PACKET_S = 0.25  # bursts of rows that are further apart were recorded apart
MOST_LOST = 0.2  # of the time; a link that seems to lose more in short gaps is sending packets
_RARE = 8  # fewer long steps than this are pauses, and no habit of the clock
_STRETCHES = 16  # of the recording, whose median pace no few pauses can spoil
_PASSES = 3  # of finding the losses and measuring the period without them


@dataclass(frozen=True)
class Sampling:
    """Times are in the stamps' own unit."""

    period: float
    missing: Values  # samples lost before each row
    jitter: float  # how late a stamp often is; a shorter loss cannot be seen
    doubt: float  # the share by which the period may be wrong


def usual_step(times: Values) -> float:
    """A rough period, without the pauses."""
    return float(_without_pauses(np.diff(times)).mean())


def measure_sampling(
    times: Values, second: float, stated_hz: float | None = None, least_gap: float = 0.0
) -> Sampling:
    """`second` is how many of the stamps' units make one. `stated_hz` settles what they leave open."""
    times, missing = times - times[0], np.zeros(len(times))
    period, steady = _first_period(times, second, stated_hz)
    steps = np.sort(_without_pauses(np.diff(times)))
    packet = steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)]
    span = max(round(max(LASTING_S * second, 3 * packet) / period), 2)
    jitter = 0.0
    for _ in range(1 if steady else _PASSES):
        lags = times - np.arange(len(times)) * period
        floor = _least_ahead(lags, span)
        jitter = 0.0 if steady else _usual_lateness(lags - floor, span)
        needed = np.full(len(times) - 1, max(period / 2, jitter / 2, least_gap))
        needed[-span // 4 :] += jitter  # near the end, a late stamp has no time to catch up
        starts = np.flatnonzero(np.diff(floor) > needed) + 1
        missing = _sizes(lags, starts, 1 if steady else span, period)
        if not steady:
            period = _period_within(times, starts) or period
    samples = np.arange(len(times)) + np.cumsum(missing)
    period = _slope(samples, times)
    return Sampling(period, missing, jitter, float(np.ptp(times - samples * period) / times[-1]))


def _without_pauses(steps: Values) -> Values:
    rising = steps[steps > 0]
    return np.minimum(steps, np.sort(rising)[-min(_RARE, (len(rising) + 1) // 2)])


def _first_period(times: Values, second: float, stated_hz: float | None) -> tuple[float, bool]:
    """Also whether the clock is steady, so that it may show even single lost samples."""
    steps, length = np.diff(times), max(len(times) // _STRETCHES, 1)
    finest = steps[steps > 0].min()
    long = steps > 1.5 * max(np.quantile(steps, 0.9), finest)
    if long.sum() >= 3 and np.ptp(times - np.arange(len(times)) * steps.mean()) <= 1.01 * finest:
        return float(steps.mean()), False  # too few digits
    short = float(steps[~long].mean())
    overall = float(np.median(times[length:] - times[:-length])) / length
    if steps[~long].std() > short / 4:
        return overall or usual_step(times), False
    if long.sum() < _RARE or overall < short / (1 - MOST_LOST):
        return short, True
    if stated_hz:
        in_packets = np.sqrt(short * overall) < second / stated_hz
    else:
        in_packets = np.median(steps[long]) < LONGEST_PACKET_S * second
    return (overall, False) if in_packets else (short, True)


def _least_ahead(values: Values, span: int) -> Values:
    """The minimum of each value and the next `span` - 1, by doubling."""
    least, covered = values.copy(), 1
    while (shift := min(covered, span - covered)) > 0 and shift < len(values):
        least[:-shift] = np.minimum(least[:-shift], least[shift:])
        covered += shift
    return least


def _usual_lateness(lateness: Values, span: int) -> float:
    worst = np.maximum.reduceat(lateness, np.arange(0, len(lateness), span))
    return float(np.quantile(worst, 0.75))


def _sizes(lags: Values, starts: NDArray[np.intp], span: int, period: float) -> Values:
    """Each loss is the rise of the least lag, from the rows before it to those after it."""
    missing, edges = np.zeros(len(lags)), [0, *starts.tolist(), len(lags)]
    for (first, start), stop in zip(pairwise(edges), edges[2:], strict=False):
        before, after = (
            lags[max(first, start - span) : start],
            lags[start : min(stop, start + span)],
        )
        missing[start] = max(round((after.min() - before.min()) / period), 0)
    return missing


def _period_within(times: Values, starts: NDArray[np.intp]) -> float:
    """Of the stretches between losses, where a long one counts for much more."""
    parts = [part for part in np.split(times, starts) if len(part) > 1]
    slopes = [_slope(np.arange(len(part)), part) for part in parts]
    return float(np.average(slopes, weights=[len(part) ** 3.0 for part in parts])) if parts else 0


def _slope(samples: NDArray[Any], times: Values) -> float:
    centred = samples - samples.mean()
    return float(centred @ (times - times.mean()) / (centred @ centred))
