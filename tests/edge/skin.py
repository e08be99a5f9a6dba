"""Surface EMG as shaped noise, in which each function has a pattern over the channels."""

import numpy as np
from scipy import signal

from edge.base.prompts import levels_at
from edge.base.recording import Recording


def skin(prompts, patterns, rate_hz, take=0):
    rng = np.random.default_rng(take)
    times_s = np.arange(round(max(p.stop_s for p in prompts) * rate_hz)) / rate_hz
    sizes = np.nan_to_num(levels_at(prompts, times_s - 0.3)) @ np.array(patterns)
    band = signal.butter(2, (30, min(180, 0.45 * rate_hz)), "band", fs=rate_hz, output="sos")
    muscle = signal.sosfilt(band, rng.normal(size=sizes.shape), axis=0)
    samples = 200 * sizes * muscle / muscle.std() + rng.normal(0, 4, sizes.shape)
    return Recording(
        samples.astype(np.float32), rate_hz, tuple(f"EMG {k}" for k in range(sizes.shape[1]))
    )
