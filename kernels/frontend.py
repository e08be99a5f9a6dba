"""From any sampling rate to the filter's fine grid: a resampler, then a causal high-pass."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import FINE_RATE_HZ, PHASES, RATE_HZ, Record, record
from kernels.jit import entry, shared

HIGH_PASS_HZ = 1500.0
LOW_PASS_HZ = 2500.0
REACH_S = 0.001  # of the resampler's window on each side, and so its delay
_FRACTIONS = 256  # positions between two input samples that have their own taps

Biquad = tuple[float, ...]  # (b0, b1, b2, a1, a2), at the filter's rate, run on each phase apart


def high_pass(corner_hz: float) -> Biquad:
    """A second-order high-pass, which shortens waveforms and weakens distant units."""
    k = math.tan(math.pi * corner_hz / RATE_HZ)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return gain, -2 * gain, gain, 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain


HIGH_PASS = high_pass(HIGH_PASS_HZ)
DIFFERENTIATOR = (1.0, -1.0, 0.0, 0.0, 0.0)  # Y[n+1] - Y[n-1] on the fine grid (Yu 2019, eq 6.1)
WIDE = (1.0, 0.0, 0.0, 0.0, 0.0)

STATE = record(
    ("step", np.int64),  # input samples per output, as step / period
    ("period", np.int64),
    ("due", np.int64),  # time to the next output, in 1 / period of an input sample
    ("head", np.int64),
    ("phase", np.int64),
    ("started", np.int64),
    ("biquad", np.float32, 5),
    ("memory", np.float32, (PHASES, 4)),
)


@shared
def push_sample(
    state: Record, taps: Any, ring: Any, sample: Any, wide: Any, out: Any, n: int
) -> int:
    """Push one sample through the filters, into `out` from index `n` on. Returns the next index.

    `wide` gets the same without the biquad, unless it is `out`. The ring holds each input twice, so
    that the window is always contiguous.
    """
    width, biquad = taps.shape[1], state.biquad
    if not state.started:  # an offset must not enter as a step
        ring[:], state.memory[:, :2], state.started = sample, sample, 1
    head = max(state.head, 0)
    ring[head] = ring[head + width] = sample
    state.head = head = head + 1 if head + 1 < width else 0
    while state.due < state.period:
        row = (
            max((state.due * _FRACTIONS + state.period // 2) // state.period, 0) if state.due else 0
        )
        x = np.float32(0)
        for k in range(width):
            x += taps[row, k] * ring[head + k]
        past = state.memory[state.phase]
        y = biquad[0] * x + biquad[1] * past[0] + biquad[2] * past[1]
        y -= biquad[3] * past[2] + biquad[4] * past[3]
        if abs(y) < np.float32(1e-20):  # subnormal numbers would slow a silent signal down
            y = np.float32(0)
        past[0], past[1], past[2], past[3] = x, past[0], y, past[2]
        wide[n] = x
        out[n] = y
        n += 1
        state.phase = (state.phase + 1) % PHASES
        state.due += state.step
    state.due -= state.period
    return n


@entry
def _run(states: Any, taps: Any, ring: Any, samples: Any, out: Any) -> int:
    n = 0
    for sample in samples:
        n = push_sample(states[0], taps, ring, sample, out, out, n)
    return n


class FrontEnd:
    """The design of a streaming band-pass whose output sample k stands for the time k / FINE_RATE_HZ.

    Output lags input by `delay_s`. Each channel needs a copy of `state`, and a ring of `ring_size`.
    """

    def __init__(self, rate_hz: float, biquad: Biquad = HIGH_PASS) -> None:
        ratio = Fraction(rate_hz / FINE_RATE_HZ).limit_denominator(1 << 30)
        reach = math.ceil(REACH_S * rate_hz)
        self.rate_hz, self.delay_s, self.ring_size = rate_hz, reach / rate_hz, 4 * reach
        self._outputs_per_input = float(1 / ratio)
        self.taps = _windowed_sinc(reach, min(LOW_PASS_HZ / rate_hz, 0.45))
        self.state = np.zeros(1, STATE)
        self.state["step"], self.state["period"] = ratio.numerator, ratio.denominator
        self.state["due"], self.state["biquad"] = reach * ratio.denominator, biquad

    def most_inputs(self, room: int) -> int:
        """How many samples can be pushed without producing more than `room`."""
        return int((room - 1) / self._outputs_per_input)


def filter_whole(
    samples: NDArray[np.float32], rate_hz: float, biquad: Biquad = HIGH_PASS
) -> NDArray[np.float32]:
    """A whole signal, of shape (n,) or (n, channels), on the fine grid."""
    if samples.ndim == 2:
        return np.stack([filter_whole(column, rate_hz, biquad) for column in samples.T], axis=1)
    design = FrontEnd(rate_hz, biquad)
    out = np.empty(int(len(samples) * FINE_RATE_HZ / rate_hz) + 16, np.float32)
    ring = np.zeros(design.ring_size, np.float32)
    return out[: _run(design.state, design.taps, ring, np.array(samples, np.float32), out)]


def _windowed_sinc(reach: int, cutoff: float) -> NDArray[np.float32]:
    """Taps (fractions + 1, 2·reach) for a low-pass at `cutoff` cycles per input sample."""
    distance = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    window = np.cos(np.pi * distance / (2 * reach)) ** 2
    taps = np.sinc(2 * cutoff * distance) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def resample(samples: NDArray[np.float32], from_hz: float, to_hz: float) -> NDArray[np.float32]:
    """A whole signal (n, channels) at another rate, with its full band and no delay."""
    if from_hz == to_hz:
        return samples
    from scipy.signal import resample_poly  # slow to import, and seldom needed

    ratio = Fraction(to_hz / from_hz).limit_denominator(4000)
    return np.asarray(resample_poly(samples, ratio.numerator, ratio.denominator), np.float32)
