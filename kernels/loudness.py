"""What the slow part of a wire's signal says of the sharp part, which the decoder hears.

Muscle is loud in the slow band, to which thousands of fibres add, and its sharp waveforms leave
gaps. A motor's whine or its brushes fill those gaps with no such loudness behind them.
"""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from kernels.beam.layout import Record, record
from kernels.frontend import HIGH_PASS_HZ, LOW_PASS_HZ
from kernels.jit import entry, shared
from kernels.maths import ONE, ZERO
from kernels.quality import BLANK, NOISE, NONPHYSIOLOGICAL

HOP_S = 0.0025
SLOW_HZ, SLOW_Q = 330, 0.62  # two such stages pass what calibration's `effort_uv` measures
# The floor is the sharp band's power in the gaps: that of the quietest fifth of hops, in σ². Real
# contractions keep it under FILLED + BACKED × the slow band's power, where the fitting's is 1.
FILLED, BACKED = f32(2.5), f32(5)
CROWDED = f32(2.5)  # times as much, at most, in a harder push, whose waveforms leave fewer gaps
ONSET_HOPS, JUDGED_HOPS = 5, 20  # the first is within the estimator's vetting
EVEN = f32(3)  # the mean over the floor, for a sound in which no waveform stands out
QUIET_POWER = f32(0.1)  # of the fitting's, in the slow band. No muscle goes from there to even
LASTING_HOPS = 24  # which is a fault
LEVEL_HOPS = 4
STEADY = f32(2)  # the most over the least power of a tone, in two hops. Muscle varies tenfold
_HOPS = 64  # a ring
_SHARP, _SLOW = range(2)

_SETUP = record(
    ("biquad", np.float32, (2, 2, 5)),  # (b0, b1, b2, a1, a2) of each band's two stages
    *((name, np.int64) for name in ("hop", "filled", "hops", "n_used")),
)
_CHANNEL = record(
    ("scale", np.float32, 2),  # of each band's power; 0 for a channel that is not in use
    ("origin", np.float32),
    ("memory", np.float32, (2, 2, 2)),
    ("power", np.float32, (2, _HOPS)),
    ("slow", np.float32),  # the power of the last LEVEL_HOPS
    ("foreign", np.int32),  # hops, less those that were not
    ("sudden", np.int32),  # the floor rose out of silence, and has not fallen since
    ("verdict", np.int32),
)


@shared
def _listen(setup: Record, ch: Record, band: int, x: Any) -> Any:
    for stage in range(2):
        k, memory = setup.biquad[band, stage], ch.memory[band, stage]
        y = k[0] * x + memory[0]
        memory[0] = k[1] * x - k[3] * y + memory[1]
        memory[1] = k[2] * x - k[4] * y + f32(1e-12)  # never subnormal
        x = y
    return x * x * ch.scale[band]


@shared
def _mean(powers: Any, last: int, n: int) -> Any:
    total = ZERO
    for back in range(n):
        total += powers[(last - back) % _HOPS]
    return total / f32(n)


@shared
def _floor_exceeds(powers: Any, last: int, n: int, limit: Any) -> bool:
    n_under = 0
    for back in range(n):
        n_under += powers[(last - back) % _HOPS] <= limit
    return 5 * n_under <= n


@shared
def _is_unbacked(ch: Record, hop: int, n: int) -> bool:
    slow = _mean(ch.power[_SLOW], hop, n)
    limit = FILLED + BACKED * slow * min(max(slow, ONE), CROWDED)
    return _floor_exceeds(ch.power[_SHARP], hop, n, limit)


@shared
def _is_tone(ch: Record, hop: int) -> bool:
    """A low whine is loud in the slow band too, and gives itself away by being steady there."""
    least = most = _mean(ch.power[_SLOW], hop, 2)
    for back in range(2, JUDGED_HOPS, 2):
        power = _mean(ch.power[_SLOW], hop - back, 2)
        least, most = min(least, power), max(most, power)
    return bool(least > QUIET_POWER and most < STEADY * least)


@shared
def _judge(ch: Record, hop: int) -> int:
    sharp = ch.power[_SHARP]
    even_above = max(FILLED, _mean(sharp, hop, ONSET_HOPS) / EVEN)
    even = _floor_exceeds(sharp, hop, ONSET_HOPS, even_above)
    was_quiet = _mean(ch.power[_SLOW], hop - 2 * ONSET_HOPS, JUDGED_HOPS) < QUIET_POWER
    filled = _floor_exceeds(sharp, hop, ONSET_HOPS, FILLED)
    ch.sudden = (even and was_quiet) or (ch.sudden and filled)
    beginning = ch.sudden or (even and _is_unbacked(ch, hop, ONSET_HOPS))
    foreign = beginning or _is_unbacked(ch, hop, JUDGED_HOPS) or (filled and _is_tone(ch, hop))
    ch.foreign = min(max(ch.foreign + (1 if foreign else -1), 0), LASTING_HOPS + ONSET_HOPS)
    lasting = NOISE if ch.foreign >= LASTING_HOPS else 0
    return BLANK | NONPHYSIOLOGICAL | lasting if foreign or ch.foreign > ONSET_HOPS else 0


@entry
def _push(setups: Any, channels: Any, samples: Any, first: int) -> int:
    """`samples` is (n, columns) in µV, and the channels start at column `first`."""
    setup = setups[0]
    for n in range(len(samples)):
        hop = setup.hops % _HOPS
        for c in range(len(channels)):
            ch = channels[c]
            if setup.hops == setup.filled == 0:
                ch.origin = samples[n, first + c]
            for band in range(2):
                power = _listen(setup, ch, band, samples[n, first + c] - ch.origin)
                ch.power[band, hop] += power / f32(setup.hop)
        setup.filled += 1
        if setup.filled == setup.hop:
            for ch in channels:
                ch.slow = _mean(ch.power[_SLOW], hop, LEVEL_HOPS)
                ch.verdict = _judge(ch, hop)
                ch.power[:, (hop + 1) % _HOPS] = ZERO
            setup.filled, setup.hops = 0, setup.hops + 1
    n_used, n_blank, n_noise = setup.n_used, 0, 0
    for ch in channels:
        n_blank, n_noise = n_blank + (ch.verdict > 0), n_noise + (ch.verdict & NOISE > 0)
    return (BLANK | NONPHYSIOLOGICAL) * (2 * n_blank > n_used) | NOISE * (2 * n_noise > n_used)


class Loudness:
    """The contacts of one wire, with each one's σ (0 if unused), and the slow part's rms at effort 1."""

    def __init__(self, rate_hz: float, noise_uv: NDArray[np.float64], effort_uv: float) -> None:
        self._setups, self._channels = np.zeros(1, _SETUP), np.zeros(len(noise_uv), _CHANNEL)
        setup, used, flat = self._setups[0], noise_uv > 0, math.sqrt(0.5)
        setup.hop, setup.n_used = round(HOP_S * rate_hz), used.sum()
        setup.biquad[_SLOW] = _biquad("band", SLOW_HZ / rate_hz, SLOW_Q)
        setup.biquad[_SHARP, 0] = _biquad("high", HIGH_PASS_HZ / rate_hz, flat)
        setup.biquad[_SHARP, 1] = _biquad("low", min(LOW_PASS_HZ / rate_hz, 0.45), flat)
        self._channels["scale"][used, _SHARP] = noise_uv[used] ** -2
        self._channels["scale"][used, _SLOW] = effort_uv**-2
        self._median = int(-1 - used.sum() // 2)
        self.push(np.zeros((0, len(noise_uv)), np.float32))  # compile now

    @property
    def power(self) -> float:
        """The slow band's over the last 10 ms, on the median contact. The fitting's is about 1."""
        return float(sorted(self._channels["slow"].tolist())[self._median])

    @property
    def verdicts(self) -> NDArray[np.int32]:
        """A view of each contact's."""
        return self._channels["verdict"]

    def push(self, samples_uv: NDArray[np.float32], first: int = 0) -> int:
        """The verdict of most contacts, in the flags of `kernels.quality`."""
        return _push(self._setups, self._channels, samples_uv, first)


def slow_energy(waveforms_uv: NDArray[np.float32], rate_hz: float) -> float:
    """That of (samples, contacts) in the slow band, in µV²·s for the mean contact."""
    ratio = np.abs(np.fft.fftfreq(len(waveforms_uv), 1 / rate_hz))[1:, None] / SLOW_HZ
    spectrum = np.fft.fft(waveforms_uv, axis=0)[1:] / (1 + (SLOW_Q * (ratio - 1 / ratio)) ** 2)
    return float(np.mean(np.abs(spectrum) ** 2) / rate_hz)


def _biquad(kind: str, cycles: float, q: float) -> NDArray[np.float64]:
    """A second-order section at `cycles` a sample, by the bilinear transform."""
    k = math.tan(math.pi * cycles)
    above = {"high": (1, -2, 1), "band": (k / q, 0, -k / q), "low": (k * k, 2 * k * k, k * k)}[kind]
    return np.array([*above, 2 * (k * k - 1), 1 - k / q + k * k]) / (1 + k / q + k * k)
