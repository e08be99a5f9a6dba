"""The front end and the filter on a whole signal, as calibration and the lab's tools need them."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam import layout
from kernels.beam.filter import Filter
from kernels.beam.layout import FINE_RATE_HZ
from kernels.frontend import HIGH_PASS, RUN, Biquad, FrontEnd, push_sample, stage
from kernels.jit import entry

_LEAD_IN = FINE_RATE_HZ // 50  # outputs, after which the filters have forgotten how they started


@entry
def _run(states: Any, taps: Any, line: Any, samples: Any, out: Any) -> int:
    n, state = 0, states[0]
    for start in range(0, len(samples), RUN):
        stage(state, taps, line, samples[start : start + RUN], np.float32(1))
        for at in range(state.staged):
            n = push_sample(state, taps, line, at, out, out, n)
    return n


def n_outputs(design: FrontEnd, n_inputs: int) -> int:
    step, period, due = design.state[["step", "period", "due"]].item()
    return max(-((due - n_inputs * period) // step), 0)


def filter_part(
    design: FrontEnd, samples: NDArray[np.float32], start: int, stop: int
) -> NDArray[np.float32]:
    """The outputs from `start` to `stop` of one channel, without computing the others."""
    state, lead_in = design.state.copy(), min(start, _LEAD_IN)
    step, period, due = state[["step", "period", "due"]].item()
    skipped, fraction = divmod((start - lead_in) * step, period)
    state["due"] += fraction
    part = np.array(samples[skipped : (due + stop * step) // period + 1], np.float32)
    out = np.empty(n_outputs(design, len(part)), np.float32)
    _run(state, design.taps, np.zeros(design.line_size, np.float32), part, out)
    return out[lead_in : lead_in + stop - start]


def filter_whole(
    samples: NDArray[np.float32], rate_hz: float, biquad: Biquad = HIGH_PASS
) -> NDArray[np.float32]:
    """A whole signal, of shape (n,) or (n, channels), on the fine grid."""
    design = FrontEnd(rate_hz, biquad)
    if samples.ndim == 1:
        return filter_part(design, samples, 0, n_outputs(design, len(samples)))
    return np.stack([filter_whole(column, rate_hz, biquad) for column in samples.T], axis=1)


def resample(samples: NDArray[np.float32], from_hz: float, to_hz: float) -> NDArray[np.float32]:
    """A whole signal (n, channels) at another rate, with its full band and no delay."""
    if from_hz == to_hz:
        return samples
    from scipy.signal import resample_poly  # slow to import, and seldom needed

    ratio = Fraction(to_hz / from_hz).limit_denominator(4000)
    return np.asarray(resample_poly(samples, ratio.numerator, ratio.denominator), np.float32)


def decode_whole(
    bank: Filter, fine: NDArray[np.float32], n_path: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Onsets (in fine samples) and units of the discharges in a whole filtered signal, in σ.

    The signal is (samples,), or for a group (samples, JOINT).
    """
    port, onsets, units, width = bank.ports[0], [], [], fine.size // max(len(fine), 1)
    padded = np.concatenate([fine.ravel(), np.zeros(layout.FINE_RING * width, np.float32)])
    for start in range(0, len(padded), len(port.fine)):
        block, seen = padded[start : start + len(port.fine)], port.count
        port.fine[: len(block)] = block
        bank.decode(len(block) // (layout.FINE_TICK * width), n_path)
        new = np.arange(seen, port.count) % layout.DISCHARGE_RING
        onsets.append(port.onset[new])
        units.append(port.unit[new])
    return np.concatenate(onsets), np.concatenate(units)
