"""The murmur of the rest of the muscle, which a real electrode hears far more of than of its noise."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edge.lab.simulation.pool import Effort, effort_at

# The tissue is a low-pass. With this band and size, the background of a steady contraction has
# 20 dB more at 100 Hz than at 1 kHz, as that of real needles has.
BAND_HZ = (40, 220)
RMS_UV, AT_EFFORT = 35.0, 0.6
AT_REST = 0.01  # of that power


def distant_uv(
    effort: Effort, n_samples: int, rate_hz: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Gaussian, with a power that follows the effort. Near contacts hear the same."""
    band = signal.butter(2, BAND_HZ, "band", fs=rate_hz, output="sos")
    noise = signal.sosfilt(band, rng.normal(size=n_samples))
    powers = AT_REST + effort_at(effort, np.arange(n_samples) / rate_hz) / AT_EFFORT
    return np.asarray(RMS_UV * noise * np.sqrt(powers * rate_hz / 2 / np.ptp(BAND_HZ)))
