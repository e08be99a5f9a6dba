"""Filtering and extension. Signals are (samples, channels), in float32."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.jit import entry

Array = Any  # NumPy's or CuPy's
Samples = NDArray[np.float32]

BAND_HZ = (20.0, 500.0)
WORKING_RATE_HZ = 2048.0  # faster signals are decimated to about this
_HARMONICS = (1, 2, 3, 5, 7)
_NOTCH_WIDTH_HZ = 1.5


def delays_for(n_channels: int) -> int:
    """The extension: about 1024 values, which is what one core can keep up to date."""
    return min(max(1024 // n_channels, 4), 16)


def decimation(rate_hz: float) -> int:
    return max(int(rate_hz / WORKING_RATE_HZ + 0.1), 1)


@entry
def _run_sections(sections: Any, memory: Any, samples: Any) -> None:
    """Biquads in transposed form, in place. `memory` is (sections, 2, channels)."""
    for n in range(samples.shape[0]):
        for k in range(sections.shape[0]):
            b0, b1, b2, _, a1, a2 = sections[k]
            for channel in range(samples.shape[1]):
                x = samples[n, channel] + np.float32(1e-12)  # keeps clear of subnormal numbers
                y = b0 * x + memory[k, 0, channel]
                memory[k, 0, channel] = b1 * x - a1 * y + memory[k, 1, channel]
                memory[k, 1, channel] = b2 * x - a2 * y
                samples[n, channel] = y


class BandPass:
    """A causal band-pass, with notches at the mains frequency and its harmonics."""

    def __init__(self, rate_hz: float, mains_hz: float, n_channels: int) -> None:
        from scipy.signal import butter, iirnotch  # slow to import, and needles need none of it

        sections = [butter(2, BAND_HZ[0], "high", fs=rate_hz, output="sos")]
        sections.append(butter(2, min(BAND_HZ[1], 0.45 * rate_hz), fs=rate_hz, output="sos"))
        for tone_hz in np.multiply(_HARMONICS, mains_hz):
            sections.append(np.hstack(iirnotch(tone_hz, tone_hz / _NOTCH_WIDTH_HZ, rate_hz))[None])
        self._sections = np.vstack(sections).astype(np.float32)
        self.memory = np.zeros((len(self._sections), 2, n_channels), np.float32)

    def apply(self, samples: Samples) -> None:
        """Filter a contiguous block in place."""
        _run_sections(self._sections, self.memory, samples)


def extended(samples: Array, xp: Any = np) -> Array:
    """A view (n - K + 1, K·channels) for K delays: row k holds samples k to k + K - 1."""
    n, width = samples.shape
    shape = (n - delays_for(width) + 1, delays_for(width) * width)
    return xp.lib.stride_tricks.as_strided(samples, shape, (4 * width, 4))


def correlation(samples: Array, out: Array, xp: Any = np) -> None:
    """Write Σ ȳ·ȳ' over the rows of `extended(samples)` into `out`.

    Only the first row of blocks needs a long product. Each other block is its upper left
    neighbour, less one sample at the start and plus one at the end: K / 2 times cheaper.
    """
    width = samples.shape[1]
    n_delays = delays_for(width)
    n = len(samples) - n_delays + 1
    for lag in range(n_delays):
        out[:width, lag * width : (lag + 1) * width] = samples[:n].T @ samples[lag : lag + n]
    out[width:, :width] = out[:width, width:].T
    edges = xp.stack([samples[n:].ravel(), samples[: n_delays - 1].ravel()])
    change = edges.T @ (edges * xp.asarray([[1], [-1]], xp.float32))
    for top in range(0, (n_delays - 1) * width, width):
        above = slice(top, top + width)
        xp.add(out[above, :-width], change[above], out=out[top + width : top + 2 * width, width:])
