"""From any sampling rate to the filter's fine grid: a resampler, then a causal high-pass."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import FINE_RATE_HZ, PHASES, RATE_HZ, Record, record
from kernels.jit import shared
from kernels.packs import PACK, load_pack, summed

HIGH_PASS_HZ = 1500.0
LOW_PASS_HZ = 2500.0
REACH_S = 0.001  # of the resampler's window on each side, and so its delay
RUN = 64  # samples that are staged at a time
_LIMIT = np.float32(1e12)  # the filters' sums stay finite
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
    ("staged", np.int64),
    ("phase", np.int64),
    ("started", np.int64),
    ("biquad", np.float32, 5),
    ("memory", np.float32, (PHASES, 4)),
)


@shared
def stage(state: Record, taps: Any, line: Any, samples: Any, gain: Any) -> None:
    """Put up to RUN samples, times `gain`, into `line`, behind those that the window still needs.

    Filtering each as it came would stall, since a pack cannot be read while it is being written.
    """
    width = taps.shape[1]
    for k in range(width):
        line[k] = line[max(state.staged, 0) + k]
    for k in range(len(samples)):
        line[width + k] = min(max(samples[k] * gain, -_LIMIT), _LIMIT)
    if not state.started:  # an offset must not enter as a step
        line[:width], state.memory[:, :2], state.started = line[width], line[width], 1
    state.staged = len(samples)


@shared
def push_sample(state: Record, taps: Any, line: Any, at: int, wide: Any, out: Any, n: int) -> int:
    """Push staged sample `at` through the filters, into `out` from index `n` on. Returns the next.

    `wide` gets the same without the biquad, unless it is `out`.
    """
    width, biquad = taps.shape[1], state.biquad
    while state.due < state.period:
        row = (
            max((state.due * _FRACTIONS + state.period // 2) // state.period, 0) if state.due else 0
        )
        sums = np.float32(0)
        for k in range(0, width, PACK):
            sums += load_pack(taps[row], k) * load_pack(line, at + 1 + k)
        x, past = summed(sums), state.memory[state.phase]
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


class FrontEnd:
    """The design of a streaming band-pass whose output sample k stands for the time k / FINE_RATE_HZ.

    Output lags input by `delay_s`. Each channel needs a copy of `state`, and a line of `line_size`.
    """

    def __init__(self, rate_hz: float, biquad: Biquad = HIGH_PASS) -> None:
        ratio = Fraction(rate_hz / FINE_RATE_HZ).limit_denominator(1 << 30)
        reach = math.ceil(REACH_S * rate_hz)
        self.rate_hz, self.delay_s = rate_hz, reach / rate_hz
        self._outputs_per_input = float(1 / ratio)
        self.taps = _windowed_sinc(reach, min(LOW_PASS_HZ / rate_hz, 0.45))
        self.line_size = self.taps.shape[1] + RUN
        self.state = np.zeros(1, STATE)
        self.state["step"], self.state["period"] = ratio.numerator, ratio.denominator
        self.state["due"], self.state["biquad"] = reach * ratio.denominator, biquad

    def most_inputs(self, room: int) -> int:
        """How many samples can be pushed without producing more than `room`."""
        return int((room - 1) / self._outputs_per_input)


def _windowed_sinc(reach: int, cutoff: float) -> NDArray[np.float32]:
    """Taps for a low-pass at `cutoff` cycles per input sample, with a row for each fraction.

    A row has 2·reach of them, after as many zeros as make whole packs.
    """
    distance = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    window = np.cos(np.pi * distance / (2 * reach)) ** 2
    taps = np.sinc(2 * cutoff * distance) * window
    taps /= taps.sum(axis=1, keepdims=True)
    return np.pad(taps, ((0, 0), (-2 * reach % PACK, 0))).astype(np.float32)
