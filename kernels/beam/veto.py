"""The phase that takes back a discharge which only patches up a larger one.

The paths treat jitter as independent from sample to sample. A discharge that is half as large again
as its template h is far outside that, so they add a second unit. Here h may change as a whole. With
r the residual and w one over its variance, a residual costs

    C(r) = min over g and τ of  Σ w·(r - g·h - τ·h')² + (g / G)² + (τ / T)²

and the smaller waveform s stands only if C(r + s) - C(r) exceeds the tuning's `veto_cost`.
"""

import numpy as np
from numpy import float32 as f32

from kernels.beam.gate import width_of
from kernels.beam.lanes import share
from kernels.beam.layout import (
    DISCHARGE_RING,
    FINE_RING,
    LOOKAHEAD,
    PHASES,
    ROW,
    TICK,
    VETOED,
    Record,
)
from kernels.jit import shared
from kernels.maths import HALF, ONE, ZERO, Real

GAIN_SPREAD = f32(0.25)  # G, of the template
SHIFT_SPREAD = f32(0.6)  # T, in fine samples
NEIGHBOURS = 4  # discharges on either side that may overlap it


@shared
def review(ch: Record, port: Record, lane: int, lanes: int) -> None:
    """Judge the discharges of this tick, once `explained` has them. Only the port is changed."""
    out = ch.discharges
    first, last = share(out.count - out.explained, lane, lanes)
    for index in range(out.explained + first, out.explained + last):
        larger = _larger_around(ch, index)
        if larger >= 0 and _worth(ch, index % DISCHARGE_RING, larger) < ch.tuning.veto_cost:
            port.unit[index % DISCHARGE_RING] = VETOED


@shared
def _larger_around(ch: Record, index: int) -> int:
    """The place in the ring of the largest discharge that covers this one's middle, or -1."""
    out, table = ch.discharges, ch.templates
    unit, found = out.unit[index % DISCHARGE_RING], -1
    middle, height = out.onset[index % DISCHARGE_RING] + table.length[unit] // 2, table.height[unit]
    for other in range(max(index - NEIGHBOURS, 0), min(index + NEIGHBOURS + 1, out.count)):
        rival, onset = out.unit[other % DISCHARGE_RING], out.onset[other % DISCHARGE_RING]
        covers = onset <= middle and middle < onset + table.length[rival]
        if covers and table.learns[rival] and table.height[rival] > height:
            found, height = other % DISCHARGE_RING, table.height[rival]
    return found


@shared
def _worth(ch: Record, smaller: int, larger: int) -> Real:
    """C(r + s) - C(r), over as much of both waveforms as has arrived."""
    out, table, signal, width = ch.discharges, ch.templates, ch.signal, width_of(ch)
    own, other = out.onset[smaller], out.onset[larger]
    stop = max(own + table.length[out.unit[smaller]], other + table.length[out.unit[larger]])
    hh, dd = ONE / (GAIN_SPREAD * GAIN_SPREAD), ONE / (SHIFT_SPREAD * SHIFT_SPREAD)
    plain = hd = hr = dr = hs = ds = ZERO
    for time in range(min(own, other), min(stop, (ch.now + TICK + LOOKAHEAD) * PHASES)):
        small, large = _cursor(ch, smaller, time), _cursor(ch, larger, time)
        for contact in range(width):
            at = time % FINE_RING * width + contact
            variance = table.variance[large, contact] + table.variance[small, contact]
            w = (ONE if signal.fine[at] else ZERO) / (signal.noise_variance[contact] + variance)
            r, s = signal.fine[at] - signal.explained[at], table.value[small, contact]
            h = table.value[large, contact]
            d = HALF * (table.value[large + 1, contact] - table.value[max(large - 1, 0), contact])
            plain += w * s * (s + r + r)
            hh, hd, dd = hh + w * h * h, hd + w * h * d, dd + w * d * d
            hr, dr, hs, ds = hr + w * h * r, dr + w * d * r, hs + w * h * s, ds + w * d * s
    return plain - _absorbed(hh, hd, dd, hr + hs, dr + ds) + _absorbed(hh, hd, dd, hr, dr)


@shared
def _cursor(ch: Record, place: int, time: int) -> int:
    unit, since = np.int64(ch.discharges.unit[place]), time - ch.discharges.onset[place]
    return (unit + 1) * ROW + since if since >= 0 and since < ch.templates.length[unit] else 0


@shared
def _absorbed(hh: Real, hd: Real, dd: Real, hr: Real, dr: Real) -> Real:
    """What the best g and τ take off the cost, from the normal equations."""
    return (dd * hr * hr - (hd + hd) * hr * dr + hh * dr * dr) / (hh * dd - hd * hd)
