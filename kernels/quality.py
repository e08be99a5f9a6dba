"""Whether a signal passes for muscle, judged every 5 ms on each channel.

Muscle differs from what a bad contact picks up in three ways. Its spectrum falls from a *body* to
an *edge*, and has nothing *beyond*. It does not repeat with the mains. And each of its waveforms
returns to the baseline.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from kernels.beam.layout import Record, record
from kernels.jit import entry, shared
from kernels.maths import ZERO

HOP_S = 0.005
# What a verdict may hold.
BLANK = 1  # the last few milliseconds may not be muscle, so nothing should act on them
NOISE = 2  # loud noise, for JUDGED_HOPS
BUZZ = 4  # a loud pattern that repeats with the mains
NONPHYSIOLOGICAL = 8  # noise of any size, or a step: its amplitude is no measure of effort

BODY, EDGE, BEYOND = range(3)
LOUD = f32(4)  # times the background's power; quieter noise costs no trusted unit
WHITE = f32(0.35)  # beyond over edge: 1 for white noise, and under 0.15 for muscle
FLAT = f32(0.55)  # edge over body: about 0.9 for noise in an amplifier's band, and less for muscle
GAUSSIAN = f32(3.8)  # of kurtosis: 3 for noise, and more wherever waveforms stand out
JUDGED_HOPS = 10  # 50 ms, which leaves time to stop the motors within 100
FLAT_HOPS = 14  # a strong contraction can pass for flat noise over less
RECENT_HOPS = 3  # longer than a waveform
REPEATS = f32(0.3)  # the power of the change over one mains cycle, where unrelated signal gives 1
BUZZ_HOPS = 8  # two cycles; two neurons that happen to fire one cycle apart make only one
LASTING_HOPS = 12  # of unbroken blanking, which is a fault too: twice the longest seen in muscle
STEP_NET, STEP_SHARP = f32(0.8), f32(0.5)  # of the range: where it ends up, and its fastest change
STEP_LOUD = f32(50)  # times the background's power; a smaller jump passes for no discharge
_Q = 2.5  # of each band's two stages
_MAINS_HZ = (50, 60)
_LAGS = 3  # around each cycle, since the mains drifts by more than the edge's wavelength allows
_HOPS = 16  # a ring
_PAST = 4096  # a ring that holds a mains cycle at any amplifier's rate


@dataclass(frozen=True)
class Bands:
    """Where a kind of electrode hears muscle."""

    body_hz: float
    edge_hz: float
    beyond_hz: float
    spiky: bool  # single waveforms stand out, as they do inside a muscle


_SETUP = record(
    ("biquad", np.float32, (3, 3)),  # (gain, a1, a2) of each band, with a gain of 1 on white noise
    ("hop", np.int32),
    ("cycle", np.int32, (len(_MAINS_HZ), _LAGS)),  # samples
    ("sharp", np.int32),  # samples in the edge of a step
    ("spiky", np.int32),
    ("filled", np.int32),  # samples of this hop
    ("hops", np.int64),
    ("now", np.int64),
)
_CHANNEL = record(
    ("background", np.float32),  # the variance of white noise as loud as the background
    ("memory", np.float32, (3, 4)),
    ("past", np.float32, (3, _PAST)),  # the body, the edge, and the signal itself
    ("power", np.float32, (3, _HOPS)),
    ("fourth", np.float32, _HOPS),  # of the edge
    ("change", np.float32, (len(_MAINS_HZ), _LAGS + 1, _HOPS)),  # over a cycle: edge, then body
    ("repeating", np.int32),  # hops, less those that did not
    ("stepped", np.int32),  # hops until the last step has rung out
    ("blanked", np.int32),  # hops in a row
    ("verdict", np.int32),
)


@shared
def _listen(setup: Record, ch: Record, x: Any, now: int, hop: int) -> None:
    """Take one sample through each band, y = g·(x[n] - x[n-2]) - a1·y[n-1] - a2·y[n-2], twice."""
    ch.past[BEYOND, now % _PAST] = x
    for band in range(3):
        gain, a1, a2 = setup.biquad[band, 0], setup.biquad[band, 1], setup.biquad[band, 2]
        y = x
        for stage in (0, 2):
            scaled = gain * y
            y = scaled + ch.memory[band, stage]
            ch.memory[band, stage] = ch.memory[band, stage + 1] - a1 * y
            ch.memory[band, stage + 1] = -scaled - a2 * y + f32(1e-12)  # never subnormal
        ch.power[band, hop] += y * y
        if band != BEYOND:
            ch.past[band, now % _PAST] = y
    edge = ch.past[EDGE, now % _PAST]
    ch.fourth[hop] += edge * edge * edge * edge
    for mains in range(len(_MAINS_HZ)):
        for lag in range(_LAGS):
            change = edge - ch.past[EDGE, (now - setup.cycle[mains, lag]) % _PAST]
            ch.change[mains, lag, hop] += change * change
        change = ch.past[BODY, now % _PAST] - ch.past[BODY, (now - setup.cycle[mains, 1]) % _PAST]
        ch.change[mains, _LAGS, hop] += change * change


@shared
def _sum(values: Any, hop: int, n: int) -> Any:
    total = ZERO
    for back in range(n):
        total += values[(hop - back) % _HOPS]
    return total


@shared
def _is_flat(setup: Record, ch: Record, hop: int, n: int) -> bool:
    """Gaussian, and with no fall from the body to the edge: noise through an amplifier's band."""
    edge = _sum(ch.power[EDGE], hop, n)
    peaky = _sum(ch.fourth, hop, n) * f32(n * setup.hop) > GAUSSIAN * edge * edge
    return edge > FLAT * _sum(ch.power[BODY], hop, n) and not peaky


@shared
def _judge_noise(setup: Record, ch: Record, hop: int) -> int:
    """Counting hops lets noise be heard between the waveforms of a contraction."""
    loud = LOUD * ch.background * f32(setup.hop)
    n_edge = n_beyond = n_white = 0
    began_white = began_loud = False
    for back in range(JUDGED_HOPS):
        edge, beyond = ch.power[EDGE, (hop - back) % _HOPS], ch.power[BEYOND, (hop - back) % _HOPS]
        n_edge += edge > loud
        n_beyond += beyond > loud
        n_white += beyond > WHITE * edge
        if back == RECENT_HOPS - 1:
            began_white = n_beyond == n_white == RECENT_HOPS
            began_loud = n_edge == RECENT_HOPS
    most, verdict = JUDGED_HOPS - 2, 0
    flat = _is_flat(setup, ch, hop, FLAT_HOPS)
    if (n_beyond >= most and n_white >= JUDGED_HOPS // 2) or (n_edge >= most and flat):
        verdict |= NOISE | BLANK
    if began_white or (began_loud and _is_flat(setup, ch, hop, RECENT_HOPS)):
        verdict |= BLANK
    white = _sum(ch.power[BEYOND], hop, JUDGED_HOPS) > WHITE * _sum(
        ch.power[EDGE], hop, JUDGED_HOPS
    )
    return verdict | (NONPHYSIOLOGICAL if flat or white else 0)


@shared
def _judge_buzz(setup: Record, ch: Record, hop: int) -> int:
    """Smooth hum leaves the edge quiet, and does no harm here."""
    n = BUZZ_HOPS // 2
    edge, body = _sum(ch.power[EDGE], hop, n), _sum(ch.power[BODY], hop, n)
    repeats = False
    for mains in range(len(_MAINS_HZ)):
        for lag in range(_LAGS + 1):
            unrelated = f32(2) * (body if lag == _LAGS else edge)
            repeats |= _sum(ch.change[mains, lag], hop, n) < REPEATS * unrelated
    repeats &= edge > LOUD * ch.background * f32(n * setup.hop)
    ch.repeating = min(ch.repeating + 1, 2 * BUZZ_HOPS) if repeats else max(ch.repeating - 1, 0)
    return (BLANK if repeats else 0) | (BUZZ | NONPHYSIOLOGICAL if ch.repeating >= BUZZ_HOPS else 0)


@shared
def _judge_step(setup: Record, ch: Record, hop: int, now: int) -> int:
    """A jump that stays, as from a popping contact or a stimulator. It is seen half a hop late."""
    raw, reach = ch.past[BEYOND], setup.hop // 2
    jump, at = ZERO, now - reach
    for k in range(now - reach - setup.hop + 1, now - reach + 1):
        change = abs(raw[k % _PAST] - raw[(k - setup.sharp) % _PAST])
        if change > jump:
            jump, at = change, k
    low = high = raw[at % _PAST]
    for k in range(at - reach, at + reach + 1):
        low, high = min(low, raw[k % _PAST]), max(high, raw[k % _PAST])
    net = abs(raw[(at + reach) % _PAST] - raw[(at - reach) % _PAST])
    loud = jump * jump > STEP_LOUD * ch.background
    stays = loud and net > STEP_NET * (high - low) and jump > STEP_SHARP * (high - low)
    ch.stepped = 3 if stays else max(ch.stepped - 1, 0)
    return BLANK | NONPHYSIOLOGICAL if ch.stepped else 0


@shared
def _judge_lasting(ch: Record, verdict: int) -> int:
    """A contraction or a lost sample can hide what an artefact is, but not that it goes on."""
    ch.blanked = min(ch.blanked + 1, LASTING_HOPS) if verdict & BLANK else 0
    if ch.blanked < LASTING_HOPS or verdict & (NOISE | BUZZ):
        return 0
    return BUZZ if ch.repeating else NOISE


@shared
def _judge(setup: Record, ch: Record, hop: int, now: int) -> int:
    if _sum(ch.power[EDGE], hop, 1) < f32(1e-4) * ch.background:  # not even noise: a dead input
        return BLANK
    verdict = _judge_noise(setup, ch, hop) | _judge_buzz(setup, ch, hop)
    if setup.spiky:
        verdict |= _judge_step(setup, ch, hop, now)
        verdict |= _judge_lasting(ch, verdict)
    return verdict


@entry
def _push(setups: Any, channels: Any, samples: Any, first: int) -> int:
    """`samples` is (n, columns) in µV, and the channels start at column `first`.

    Returns the flags that more than half of the channels in use hold.
    """
    setup = setups[0]
    for n in range(len(samples)):
        hop = setup.hops % _HOPS
        for c in range(len(channels)):
            _listen(setup, channels[c], samples[n, first + c], setup.now, hop)
        setup.filled += 1
        if setup.filled == setup.hop:
            for ch in channels:
                ch.verdict = _judge(setup, ch, hop, setup.now)
                fresh = (hop + 1) % _HOPS
                ch.power[:, fresh], ch.change[:, :, fresh], ch.fourth[fresh] = ZERO, ZERO, ZERO
            setup.filled, setup.hops = 0, setup.hops + 1
        setup.now += 1
    agreed = 0
    for flag in (BLANK, NOISE, BUZZ, NONPHYSIOLOGICAL):
        margin = 0
        for ch in channels:
            margin += (1 if ch.verdict & flag else -1) * (ch.background > ZERO)
        agreed |= flag if margin > 0 else 0
    return agreed


class SignalQuality:
    """The channels of one electrode. `background` is each one's spectral density, in µV²/Hz.

    A channel with none is not in use.
    """

    def __init__(self, rate_hz: float, bands: Bands, background: NDArray[np.float64]) -> None:
        self._setups, self._channels = np.zeros(1, _SETUP), np.zeros(len(background), _CHANNEL)
        setup, highest_hz = self._setups[0], 0.42 * rate_hz
        setup.biquad[BODY] = _band(bands.body_hz / rate_hz)
        setup.biquad[EDGE] = _band(min(bands.edge_hz, highest_hz) / rate_hz)
        if bands.beyond_hz <= highest_hz:  # a slow signal has no such band, which then stays silent
            setup.biquad[BEYOND] = _band(bands.beyond_hz / rate_hz)
        setup.hop, setup.sharp = round(HOP_S * rate_hz), math.ceil(0.0003 * rate_hz)
        lags = np.array([-1, 0, 1]) * max(round(0.0001 * rate_hz), 1)
        setup.cycle, setup.spiky = [round(rate_hz / hz) + lags for hz in _MAINS_HZ], bands.spiky
        self._channels["background"] = background * rate_hz / 2
        self.push(np.zeros((0, len(background)), np.float32))  # compile now

    @property
    def verdicts(self) -> NDArray[np.int32]:
        """A view of each channel's."""
        return self._channels["verdict"]

    def push(self, samples_uv: NDArray[np.float32], first: int = 0) -> int:
        """The verdict of most channels, after a block whose columns from `first` on are these."""
        return _push(self._setups, self._channels, samples_uv, first)


def _band(cycles: float) -> tuple[float, float, float]:
    """One stage of a band-pass at `cycles` a sample, scaled so that two keep white noise's power."""
    alpha = min(math.pi * cycles / _Q, math.sin(2 * math.pi * cycles) / 1.5)
    a1, a2 = -2 * math.cos(2 * math.pi * cycles) / (1 + alpha), (1 - alpha) / (1 + alpha)
    z = np.exp(-1j * np.linspace(0, np.pi, 4096))
    power = np.mean(np.abs((1 - z * z) / (1 + a1 * z + a2 * z * z)) ** 4)
    return float(power**-0.25), a1, a2
