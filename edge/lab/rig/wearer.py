"""What an emulated amplifier hears: rest, until a contraction is played."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifier import Counts

FADE_S = 0.02


class Wearer:
    """A `Source` for `Playback`. `play` and `relax` may be called from another thread."""

    def __init__(self, rate_hz: float, n_channels: int, rest_counts: float) -> None:
        noise = np.random.default_rng(0).normal(
            0, max(rest_counts, 1.5), (round(3 * rate_hz), n_channels)
        )
        self._rest, self._fade = noise.round().astype(np.int16), round(FADE_S * rate_hz)
        self._next = 0
        self.relax()

    def __call__(self, first: int, n: int) -> Counts:
        (start, counts, looping), at = self._act, first + np.arange(n)
        self._next = first + n
        block = self._rest[at % len(self._rest)]
        inside = (at >= start) & (looping | (at < start + len(counts)))
        if inside.any():
            block[inside] = counts[(at[inside] - start) % len(counts)]
        return block

    def shape(self, samples: NDArray[np.float32], *, rest_before: int = 0) -> Counts:
        """A signal in counts, centred and faded into the rest at both ends."""
        centred = np.nan_to_num(samples - np.nanmedian(samples, axis=0))
        edge = np.minimum(np.arange(len(centred)), np.arange(len(centred))[::-1])
        weight = np.minimum(edge / self._fade, 1).astype(np.float32)[:, None]
        rest = self._rest[np.arange(-rest_before, len(centred)) % len(self._rest)].astype(
            np.float32
        )
        rest[rest_before:] = weight * centred + (1 - weight) * rest[rest_before:]
        return np.clip(rest.round(), -32767, 32767).astype(np.int16)

    def play(self, counts: Counts, *, looping: bool = False) -> None:
        self._act = (self._next + self._fade, counts, looping)

    def relax(self) -> None:
        self._act = (0, self._rest[:0], False)

    @property
    def playing(self) -> bool:
        start, counts, looping = self._act
        return looping or self._next < start + len(counts)
