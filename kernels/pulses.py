"""Cutting a stimulator's pulses out of the signal, so that the muscle is heard between them.

A pulse is a few steep steps, with calm on both sides, after which the signal is where it was. The
sharpest waveforms of a muscle come near that. So a pulse must be *square*, with far more calm than
any waveform has; or keep time, as no neuron can; or be like recent pulses that did either.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from kernels.beam.layout import Record, record
from kernels.jit import entry, shared
from kernels.maths import ONE, ZERO

STEP_S = 0.0001  # over which a step is measured
LONGEST_S, CALM_S = 0.0011, 0.0004  # a pulse with both phases, and the calm on each side
LOUD_SIGMA = 12  # a smaller step passes for no discharge
STEEP = f32(0.15)  # of a pulse's largest step; the steps in its calm are smaller
RETURNS = f32(0.5)  # of that step: how far from its start it may end
# Of that step: the mean step in the calm of a square pulse. A long one is more like a waveform.
SQUARE_SHORT, SQUARE_LONG, SHORT_S = f32(0.05), f32(0.015), 0.0006
ALIKE = f32(0.6)  # the smaller of two pulses over the larger
BEATS, PERIODS_S, JITTER_S = 3, (0.004, 0.12), 0.00015  # earlier pulses that show a clock
TRAIN, RECENT_S = 2, 0.25  # sure pulses, no further apart, after which their like is cut too
_SPANS_S = {"step": STEP_S, "short": SHORT_S, "longest": LONGEST_S, "calm": CALM_S}
_SPANS_S |= {"jitter": JITTER_S, "recent": RECENT_S}
_RING, _SEEN = 4096, 16  # samples, for any amplifier's rate; and candidates

_SETUP = record(
    *((name, np.int64) for name in (*_SPANS_S, "delay", "now")),  # samples
    ("periods", np.int64, 2),
    ("judges_shape", np.int64),  # at a low rate every waveform is square
)
_CHANNEL = record(
    ("loud", np.float32),  # µV; 0 for a channel that is not in use
    ("ring", np.float32, _RING),
    ("seen_at", np.int64, _SEEN),
    ("seen_size", np.float32, _SEEN),
    ("n_seen", np.int64),
    ("n_sure", np.int64),  # pulses in a row that were square or kept time. The last of them:
    ("pulse_at", np.int64),
    ("pulse_size", np.float32),  # signed as its first step
    ("pulse_length", np.int64),
)


@shared
def _step(setup: Record, ch: Record, at: int) -> Any:
    return abs(ch.ring[at % _RING] - ch.ring[(at - setup.step) % _RING])


@shared
def _alike(one: Any, other: Any) -> bool:
    return bool(ALIKE < one / other < ONE / ALIKE)


@shared
def _keeps_time(setup: Record, ch: Record, at: int, size: Any) -> bool:
    for first in range(_SEEN):
        period, due, beats = at - ch.seen_at[first], at, 0
        for back in range(1, _SEEN + 1 if setup.periods[0] <= period <= setup.periods[1] else 0):
            k = (ch.n_seen - back) % _SEEN
            if abs(due - ch.seen_at[k] - period) <= setup.jitter and _alike(size, ch.seen_size[k]):
                due, beats = ch.seen_at[k], beats + 1
        if beats >= BEATS:
            return True
    return False


@shared
def _follows(setup: Record, ch: Record, at: int, end: int, size: Any) -> bool:
    as_long = abs(end - at - ch.pulse_length) <= setup.step
    return bool(at - ch.pulse_at < setup.recent and as_long and _alike(size, ch.pulse_size))


@shared
def _end_of_pulse(setup: Record, ch: Record, at: int) -> int:
    """The last sample of a pulse that starts at `at`, or -1 if none does."""
    size, end = ZERO, at
    for k in range(at, at + setup.longest):
        size = max(size, _step(setup, ch, k))
    for k in range(at, at + setup.longest):
        end = k if _step(setup, ch, k) > STEEP * size else end
    calm = ZERO
    for k in range(1, setup.calm + 1):
        before, after = _step(setup, ch, at - k), _step(setup, ch, end + k)
        if max(before, after) > STEEP * size:
            return -1
        calm += (before + after) * f32(k > setup.step)  # an edge may fall between two samples
    net = abs(ch.ring[end % _RING] - ch.ring[(at - setup.step) % _RING])
    if size < ch.loud or _step(setup, ch, at) <= STEEP * size or net > RETURNS * size:
        return -1
    most = SQUARE_SHORT if end - at <= setup.short else SQUARE_LONG
    square = setup.judges_shape and calm < most * size * f32(2 * (setup.calm - setup.step))
    size = size if ch.ring[at % _RING] > ch.ring[(at - setup.step) % _RING] else -size
    if square or _keeps_time(setup, ch, at, size):
        ch.n_sure = 1 + ch.n_sure * _follows(setup, ch, at, end, size)
        ch.pulse_at, ch.pulse_size, ch.pulse_length = at, size, end - at
    ch.seen_at[ch.n_seen % _SEEN], ch.seen_size[ch.n_seen % _SEEN] = at, size
    ch.n_seen += 1
    in_train = ch.n_sure >= TRAIN and _follows(setup, ch, at, end, size)
    return end if in_train or ch.pulse_at == at else -1


@shared
def _bridge(ch: Record, before: int, after: int) -> None:
    start, stop = ch.ring[before % _RING], ch.ring[after % _RING]
    for k in range(before + 1, after):
        ch.ring[k % _RING] = start + (stop - start) * f32(k - before) / f32(after - before)


@entry
def _push(setups: Any, channels: Any, samples: Any, out: Any) -> int:
    """`samples` is (n, channels) in µV, and `out` gets those of `delay` before. Counts the pulses."""
    setup, n_pulses = setups[0], 0
    for n in range(len(samples)):
        at = setup.now - setup.longest - setup.calm
        for c in range(len(channels)):
            ch = channels[c]
            if setup.now == 0:
                ch.ring[:] = samples[0, c]
            ch.ring[setup.now % _RING] = samples[n, c]
            if ch.loud > ZERO and _step(setup, ch, at) > STEEP * ch.loud:
                end = _end_of_pulse(setup, ch, at)
                if end >= 0:
                    _bridge(ch, at - 2 * setup.step, end + setup.step)
                    n_pulses += 1
            out[n, c] = ch.ring[(setup.now - setup.delay) % _RING]
        setup.now += 1
    return n_pulses


class PulseBlanker:
    """`noise_uv` is each channel's σ, or 0 for one that is passed on as it is."""

    def __init__(self, rate_hz: float, noise_uv: NDArray[np.float64]) -> None:
        self._setups, self._channels = np.zeros(1, _SETUP), np.zeros(len(noise_uv), _CHANNEL)
        setup, self.n_pulses = self._setups[0], 0
        for name, span_s in _SPANS_S.items():
            setup[name] = max(round(span_s * rate_hz), 1)
        setup.periods, setup.judges_shape = np.multiply(PERIODS_S, rate_hz), rate_hz * STEP_S > 0.75
        setup.delay = (setup.longest + setup.calm + 2 * setup.step) * noise_uv.any()
        self._delay = int(setup.delay)
        self._channels["loud"] = LOUD_SIGMA * noise_uv
        self.push(np.zeros((0, len(noise_uv)), np.float32))  # compile now

    def push(self, samples_uv: NDArray[np.float32]) -> NDArray[np.float32]:
        """The next samples, without pulses. The newest 1.7 ms come with the next block."""
        if not self._delay:
            return samples_uv
        early, out = max(self._delay - int(self._setups[0].now), 0), np.empty_like(samples_uv)
        self.n_pulses += _push(self._setups, self._channels, samples_uv, out)
        return out[early:]

    def flush(self) -> NDArray[np.float32]:
        """At the end of a signal, the samples that were held back."""
        setup = self._setups[0]
        held = np.arange(max(setup.now - setup.delay, 0), setup.now)
        return np.ascontiguousarray(self._channels["ring"][:, held % _RING].T)
