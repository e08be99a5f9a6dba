"""One muscle with several nerves, made step by step so that a wearer can answer what the hand does."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.base.prompts import Prompt, levels_at
from edge.base.recording import Recording
from edge.lab.simulation.needle import AMPLITUDE_JITTER
from edge.lab.simulation.wires import FINER, NOISE_UV, Electrode, draw_units

RATE_HZ = 10000
STEP = 100  # samples
EFFORT = 0.55  # at level 1, by which most units have been recruited
UNIT_SHARE = 0.7  # of a whole muscle's units, for each nerve


class SharedMuscle:
    """Each nerve has units of its own, among the others'. `seed` fixes them, and `take` the chance."""

    def __init__(self, n_nerves: int, electrode: Electrode, seed: int = 0, take: int = 0) -> None:
        anatomy = np.random.default_rng([seed, 2])
        self._chance = np.random.default_rng([seed, 3, take])
        self._electrode, length_mm = electrode, electrode.places_mm(False)[-1].real
        pools = [draw_units(length_mm, anatomy) for _ in range(n_nerves)]
        n = round(UNIT_SHARE * len(pools[0]))
        self._units = [unit for pool in pools for unit in pool[:n]]
        self._nerve = np.repeat(range(n_nerves), n)
        self._threshold = np.array([u.threshold for u in self._units])
        self._lowest_hz, self._slope_hz, self._variation = (
            anatomy.uniform(low, high, len(self._units))
            for low, high in ((6.5, 8.5), (9, 14), (0.1, 0.18))
        )
        self._due = self._chance.uniform(size=len(self._units))  # cycles to the next discharge
        self.place(moved=False)
        self._coming = np.zeros((STEP + self._waves[0].shape[1] // FINER + 1, electrode.n_contacts))

    def place(self, *, moved: bool) -> None:
        places_mm = self._electrode.places_mm(moved)
        self._waves = [unit.waveforms(places_mm, RATE_HZ, self._chance) for unit in self._units]

    def step(self, levels: NDArray[np.float64]) -> NDArray[np.float32]:
        """The next STEP samples in µV, with each nerve at its level."""
        chance, excess = self._chance, EFFORT * levels[self._nerve] - self._threshold
        cycles = (self._lowest_hz + self._slope_hz * excess) * (excess > 0) * STEP / RATE_HZ
        for k in np.flatnonzero(cycles > self._due):
            fine = int(self._due[k] / cycles[k] * STEP * FINER)
            wave = self._waves[k][chance.integers(len(self._waves[k])), -fine % FINER :: FINER]
            start = -(-fine // FINER)
            self._coming[start : start + len(wave)] += chance.normal(1, AMPLITUDE_JITTER) * wave
            self._due[k] += max(chance.normal(1, self._variation[k]), 0.55)
        self._due -= cycles
        block = self._coming[:STEP] + chance.normal(0, NOISE_UV, (STEP, self._coming.shape[1]))
        self._coming[:-STEP], self._coming[-STEP:] = self._coming[STEP:], 0
        return block.astype(np.float32)

    def follow(self, prompts: Sequence[Prompt], late_s: float = 0.0) -> Recording:
        """Each function of the prompts is one nerve, in the order in which they are first named."""
        times_s = np.arange(round(max(p.stop_s for p in prompts) * RATE_HZ / STEP)) * STEP / RATE_HZ
        samples = np.vstack(
            [self.step(row) for row in np.nan_to_num(levels_at(prompts, times_s - late_s))]
        )
        names = tuple(f"EMG {k}" for k in range(samples.shape[1]))
        return Recording(samples, RATE_HZ, names, "the simulation", intramuscular=True)
