"""A built-in signal, for checking and timing one back end against another."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.beam.filter import Filter
from kernels.beam.layout import DISCHARGE_RING, FINE_RATE_HZ, FINE_TICK, LOOKAHEAD, PHASES
from kernels.beam.setup import Source

N_UNITS = 8


@dataclass(frozen=True)
class Trial:
    discharges: frozenset[tuple[int, int, int]]  # channel, unit, onset
    block_s: tuple[float, ...]

    def agreement(self, other: "Trial") -> float:
        either = self.discharges | other.discharges
        return len(self.discharges & other.discharges) / len(either) if either else 0.0


def builtin_sources(width: int = 1) -> list[Source]:
    """On a group, each unit is largest on one contact, and fades toward the others."""
    rng, at = np.random.default_rng(0), np.arange(22)
    sources = []
    for unit in range(N_UNITS):
        wave = np.hanning(len(at) + 2)[1:-1] * np.sin(
            rng.uniform(0.8, 1.5) * at + rng.uniform(0, 6)
        )
        template = (10 + 5 * unit) * wave / np.abs(wave).max()
        if width > 1:
            template = np.outer(template, (-0.5) ** np.abs(np.arange(width) - unit % width))
        sources.append(Source(template.astype(np.float32), 0.08 + 0.005 * unit, 4.0))
    return sources


def builtin_signal(n_ticks: int, width: int = 1) -> NDArray[np.float32]:
    """In σ. All units fire in the first 8 ms, so that even a few ticks hold superpositions."""
    rng, n = np.random.default_rng(1), n_ticks * FINE_TICK
    signal = np.zeros((n + FINE_TICK * LOOKAHEAD, width), np.float32)
    signal[:n] = rng.normal(0, 1, (n, width))
    for unit, source in enumerate(builtin_sources(width)):
        onset = 2 * PHASES + 11 * unit
        while onset < n:
            signal[onset : onset + len(source.template)] += source.columns
            onset += round(source.t0_s * FINE_RATE_HZ * rng.uniform(0.8, 1.2))
    return signal[:n, 0] if width == 1 else signal[:n]


def run_trial(bank: Filter, signal: NDArray[np.float32], block_ticks: int, n_path: int) -> Trial:
    """Decode the same signal on every channel of a new filter, and time each block."""
    bank.decode(0, n_path)  # compiles
    discharges, block_s, size = set(), [], block_ticks * FINE_TICK
    for start in range(0, len(signal), size):
        block, seen = signal[start : start + size], bank.ports["count"].copy()
        bank.ports["fine"][:, : block.size] = block.ravel()
        began = time.perf_counter()
        bank.decode(len(block) // FINE_TICK, n_path)
        block_s.append(time.perf_counter() - began)
        for channel, port in enumerate(bank.ports):
            for at in np.arange(seen[channel], port["count"]) % DISCHARGE_RING:
                discharges.add((channel, int(port["unit"][at]), int(port["onset"][at])))
    return Trial(frozenset(discharges), tuple(block_s))
