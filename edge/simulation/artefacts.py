"""What a worn electrode adds to a signal."""

from dataclasses import replace

import numpy as np

from edge.formats.recording import Recording

HUM_UV = 200.0
EVERY_S = 5.0


def disturb(recording: Recording, seed: int = 0) -> Recording:
    """Add mains hum, and in turn a cable's swing, a burst of rubbing and an electrode's pop."""
    rng, times_s = (
        np.random.default_rng(seed),
        np.arange(len(recording.samples)) / recording.rate_hz,
    )
    added = (
        sum(HUM_UV / k**2 * np.sin(2 * np.pi * 50 * k * times_s) for k in (1, 3, 5, 7))
        + 0 * times_s
    )
    local_s = times_s[: round(recording.rate_hz)]
    shapes = (
        np.sin(np.pi * local_s) ** 2 * np.sin(2 * np.pi * 4 * local_s),
        np.exp(-(((local_s - 0.3) / 0.08) ** 2)) * np.sin(2 * np.pi * 70 * local_s),
        np.exp(-local_s / 0.03) - np.exp(-local_s / 0.0002),
    )
    for k, start_s in enumerate(np.arange(EVERY_S / 2, recording.duration_s - 1, EVERY_S)):
        start = round(start_s * recording.rate_hz)
        added[start : start + len(local_s)] += (
            rng.choice([-1, 1]) * rng.uniform(500, 2000) * shapes[k % 3]
        )
    return replace(recording, samples=recording.samples + added[:, None].astype(np.float32))
