"""Artefacts whose frequency, size and shape are drawn at random, over wide ranges.

Each takes evenly spaced times from 0, and returns µV.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from edge.lab.simulation import artefacts
from edge.lab.simulation.artefacts import Floats

FINER = 10  # sharp edges are drawn at this multiple of the rate, and then pass the amplifier
TOP_SHARE = 0.45  # of the rate


def between(rng: Generator, low: float, high: float) -> float:
    """Every octave is as likely."""
    return float(low * (high / low) ** rng.random())


def mains_hz(rng: Generator) -> float:
    return float(rng.choice((50, 60)) * rng.uniform(0.997, 1.003))


def hum(times_s: Floats, rng: Generator, least_uv: float = 30, most_uv: float = 1500) -> Floats:
    return between(rng, least_uv, most_uv) * np.sin(2 * np.pi * mains_hz(rng) * times_s)


def buzz(times_s: Floats, rng: Generator, least_uv: float = 30, most_uv: float = 1500) -> Floats:
    return between(rng, least_uv, most_uv) * artefacts.buzz(times_s, mains_hz(rng))


def hiss(times_s: Floats, rng: Generator, least_uv: float = 10, most_uv: float = 50) -> Floats:
    return rng.normal(0, between(rng, least_uv, most_uv), len(times_s))


def stimulator(times_s: Floats, rng: Generator) -> Floats:
    """Mostly biphasic pulses, whose rate may follow what the hand feels, with a tail of recovery."""
    fine_s = _finer(times_s)
    sweep = rng.choice((0, rng.uniform(0, 0.5))) * np.sin(2 * np.pi * between(rng, 0.2, 2) * fine_s)
    rate_hz = between(rng, 10, 150) * (1 + sweep)
    since_s = np.cumsum(rate_hz * fine_s[1]) % 1 / rate_hz
    phase_s, gap_s = between(rng, 0.1e-3, 0.4e-3), rng.choice((0, 0.1e-3))
    second_s = since_s - phase_s - gap_s
    second = (second_s >= 0) * (second_s < phase_s) * rng.choice((1, 1, 1, 0))
    tail = rng.uniform(0, 0.05) * np.exp(-since_s / between(rng, 0.5e-3, 5e-3))
    pulses = (since_s < phase_s) - second + tail
    return _signed(rng, 200, 3000) * _amplified(pulses, rng)


def whine(times_s: Floats, rng: Generator) -> Floats:
    """A motor's, whose pitch wavers with its load."""
    wobble = rng.uniform(0, 0.03) * np.sin(2 * np.pi * between(rng, 0.5, 10) * times_s)
    cycles = (pitch_hz := between(rng, 200, 3000)) * np.cumsum(1 + wobble) * times_s[1]
    orders = np.arange(1, min(TOP_SHARE / times_s[1] / pitch_hz, rng.integers(2, 10)))
    waves = np.sin(2 * np.pi * (np.outer(cycles, orders) + rng.random(len(orders))))
    return np.asarray(between(rng, 20, 400) * waves @ orders ** -rng.uniform(0.5, 2))


def brushes(times_s: Floats, rng: Generator) -> Floats:
    """Noise in a band, which is steady, or crackles, or comes with each turn of the commutator."""
    low_hz = between(rng, 200, 1500)
    edges_hz = (low_hz, min(low_hz * between(rng, 3, 20), TOP_SHARE / times_s[1]))
    band = signal.butter(2, edges_hz, "band", fs=1 / times_s[1], output="sos")
    turns = 1 + rng.random() * np.sin(2 * np.pi * between(rng, 30, 600) * times_s)
    noise = signal.sosfilt(band, rng.standard_t(between(rng, 3, 100), len(times_s)) * turns)
    return np.asarray(between(rng, 15, 200) * noise / noise.std())


def chatter(times_s: Floats, rng: Generator) -> Floats:
    """A contact that makes and breaks, on a clock or not."""
    fine_s, rate_hz = _finer(times_s), between(rng, 3, 80)
    n = int(4 * rate_hz * times_s[-1]) + 4
    halves = np.resize((duty := rng.uniform(0.2, 0.8), 1 - duty), n)
    flips_s = np.cumsum(halves * rng.lognormal(0, rng.choice((0, 0.5)), n)) / rate_hz
    return _signed(rng, 200, 3000) * _amplified(
        (np.searchsorted(flips_s, fine_s) % 2).astype(float), rng
    )


def swing(times_s: Floats, rng: Generator) -> Floats:
    return _signed(rng, 200, 2500) * _burst(times_s, between(rng, 1, 15))


def rubbing(times_s: Floats, rng: Generator) -> Floats:
    return _signed(rng, 200, 2500) * _burst(times_s, between(rng, 20, 150))


def pop(times_s: Floats, rng: Generator) -> Floats:
    """It has died away by the end."""
    rise_s, decay_s = between(rng, 0.05e-3, 0.5e-3), min(between(rng, 0.005, 0.1), times_s[-1] / 8)
    return _signed(rng, 200, 3000) * (np.exp(-times_s / decay_s) - np.exp(-times_s / rise_s))


def _signed(rng: Generator, least_uv: float, most_uv: float) -> float:
    return float(rng.choice((-1, 1)) * between(rng, least_uv, most_uv))


def _burst(times_s: Floats, hz: float) -> Floats:
    return np.asarray(np.sin(np.pi * times_s / times_s[-1]) ** 2 * np.sin(2 * np.pi * hz * times_s))


def _finer(times_s: Floats) -> Floats:
    return np.asarray(np.arange(FINER * len(times_s)) * times_s[1] / FINER)


def _amplified(fine: Floats, rng: Generator) -> Floats:
    """Through an anti-aliasing filter, which in some amplifiers hardly deserves the name."""
    low_pass = signal.butter(2, between(rng, 0.25, 1), fs=FINER, output="sos")
    return np.asarray(signal.sosfilt(low_pass, fine)[::FINER])
