"""What a worn electrode adds to a signal."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording

HUM_UV = 200.0
EVERY_S = 5.0

Floats = NDArray[np.float64]


def swing(times_s: Floats) -> Floats:
    """A cable's. Like the next two, it starts at 0, is over by 1 s, and has a peak near 1."""
    return np.sin(np.pi * np.minimum(times_s, 1)) ** 2 * np.sin(2 * np.pi * 4 * times_s)


def rub(times_s: Floats) -> Floats:
    return np.exp(-(((times_s - 0.3) / 0.08) ** 2)) * np.sin(2 * np.pi * 70 * times_s)


def pop(times_s: Floats) -> Floats:
    return np.exp(-times_s / 0.03) - np.exp(-times_s / 0.0002)


def disturb(recording: Recording, seed: int = 0) -> Recording:
    """Add mains hum, and in turn a cable's swing, a burst of rubbing and an electrode's pop."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(len(recording.samples)) / recording.rate_hz
    added = (
        sum(HUM_UV / k**2 * np.sin(2 * np.pi * 50 * k * times_s) for k in (1, 3, 5, 7))
        + 0 * times_s
    )
    local_s = times_s[: round(recording.rate_hz)]
    shapes = (swing(local_s), rub(local_s), pop(local_s))
    for k, start_s in enumerate(np.arange(EVERY_S / 2, recording.duration_s - 1, EVERY_S)):
        start = round(start_s * recording.rate_hz)
        added[start : start + len(local_s)] += (
            rng.choice([-1, 1]) * rng.uniform(500, 2000) * shapes[k % 3]
        )
    return replace(recording, samples=recording.samples + added[:, None].astype(np.float32))


def buzz(times_s: Floats, mains_hz: float = 50.0) -> Floats:
    """The mains with its odd harmonics up to 4 kHz, as from a dimmer. The first has a peak of 1."""
    orders = np.arange(1, 4000 / mains_hz, 2)
    return np.asarray(np.sin(2 * np.pi * mains_hz * np.outer(times_s, orders)) @ (1 / orders))
