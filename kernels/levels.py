"""Rails, flatness and hum on each channel, over a sliding window of whole hops."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from kernels.beam.layout import Record, record
from kernels.jit import entry, shared

WINDOW_S = 0.1  # whole cycles of both 50 and 60 Hz
HOPS = 10
DEAD_RUN = 50  # equal samples, which no live input gives: a jump to another level does not end them
_MAINS_HZ = (50, 100, 150, 250, 60, 120, 180, 300)
_WAVES = 2 * len(_MAINS_HZ)

_CHANNEL = record(
    ("origin", np.float32),  # the first sample, taken off so that an offset costs no digits
    ("sum", np.float32, HOPS),
    ("squares", np.float32, HOPS),
    ("mains", np.float32, (HOPS, _WAVES)),
    ("railed", np.int32, HOPS),
    ("last", np.int32),
    ("jumped", np.int32),  # the last sample left a dead run
    # Over the last window, in counts:
    ("same", np.int64),  # samples since the value last changed, but for such jumps
    ("power", np.float32),
    ("hum", np.float32),
    ("n_railed", np.int32),
)


@shared
def _summarise(ch: Record, n: int) -> None:
    """hum = Σ (2/n²)·|Σ x·e^(-iωt)|² over the mains and its first harmonics."""
    total = squares = hum = f32(0)
    ch.n_railed = 0
    for hop in range(HOPS):
        total, squares = total + ch.sum[hop], squares + ch.squares[hop]
        ch.n_railed += ch.railed[hop]
    for wave in range(_WAVES):
        part = f32(0)
        for hop in range(HOPS):
            part += ch.mains[hop, wave]
        hum += part * part
    ch.power, ch.hum = max(squares / f32(n) - (total / f32(n)) ** 2, f32(0)), hum


@shared
def _follow_run(ch: Record, count: Any) -> None:
    ch.jumped = count != ch.last and ch.same >= DEAD_RUN and not ch.jumped
    ch.same, ch.last = ch.same + 1 if count == ch.last or ch.jumped else 1, count


@entry
def _push(channels: Any, waves: Any, counts: Any, seen: int, rail: int) -> bool:
    """`waves` is (window, _WAVES). Returns whether a whole window has ended in this block."""
    n, ended = len(waves), False
    for k in range(len(counts)):
        at = (seen + k) % n
        hop = at * HOPS // n
        begins, ends = at == 0 or (at - 1) * HOPS // n != hop, (at + 1) * HOPS // n != hop
        for c in range(len(channels)):
            ch, count = channels[c], np.int32(counts[k, c])
            if seen + k == 0:
                ch.origin = f32(count)
            if begins:
                ch.sum[hop], ch.squares[hop], ch.railed[hop], ch.mains[hop, :] = 0, 0, 0, 0
            x = f32(count) - ch.origin
            ch.sum[hop] += x
            ch.squares[hop] += x * x
            ch.railed[hop] += abs(count) >= rail
            for wave in range(_WAVES):
                ch.mains[hop, wave] += x * waves[at, wave]
            _follow_run(ch, count)
            if ends:
                _summarise(ch, n)
        ended |= ends and seen + k >= n - 1
    return ended


class Levels:
    """`channels` has `power`, `hum`, `n_railed` and `same`, of a window of `n` samples."""

    def __init__(self, rate_hz: float, n_channels: int, rail: int) -> None:
        self.n, self.channels = round(WINDOW_S * rate_hz), np.zeros(n_channels, _CHANNEL)
        angles = 2 * np.pi * np.outer(np.arange(self.n) / rate_hz, _MAINS_HZ)
        waves = np.hstack([np.cos(angles), np.sin(angles)])
        self._waves = ((waves - waves.mean(axis=0)) * np.sqrt(2) / self.n).astype(np.float32)
        self._rail, self._seen = rail, 0
        self.push(np.zeros((0, n_channels), np.int16))  # compile now

    def push(self, counts: NDArray[np.int16]) -> bool:
        """Returns whether the figures are new."""
        seen, self._seen = self._seen, self._seen + len(counts)
        return _push(self.channels, self._waves, np.ascontiguousarray(counts), seen, self._rail)
