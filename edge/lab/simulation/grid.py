"""Surface EMG under an 8 by 8 grid, with the pool and the conditions of Chen et al. 2020."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.lab.simulation.pool import Effort, Simulation, effort_at, pool_spikes, renew

RATE_HZ = 2048.0
SIDE = 8
SPACING_MM = 8.0
N_UNITS = 100
MAX_STRETCH = 1.2
TRAINING_S = 10.0  # every condition starts steady
_REACH = 40  # samples on either side of a discharge
_STRETCHES = np.linspace(1, MAX_STRETCH, 21)
_STEP_S = 0.002

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class _Unit:
    """A few bundles of fibres, which run along the grid's columns."""

    threshold: float
    velocity_mm_per_s: float
    across_mm: Floats
    depth_mm: Floats
    end_plate_mm: Floats
    size: float

    def potential(self, stretch: float) -> NDArray[np.float32]:
        """(samples, channels): two tripoles leave each end plate, and fade at the tendons (eq 8)."""
        places_mm = (np.arange(SIDE) - (SIDE - 1) / 2) * SPACING_MM
        along_mm, across_mm = (axis.reshape(1, -1, 1) for axis in np.meshgrid(places_mm, places_mm))
        times_s = (np.arange(-_REACH, _REACH + 1) / RATE_HZ + 0.004).reshape(-1, 1, 1) / stretch
        away_squared = 5 * ((across_mm - self.across_mm) ** 2 + self.depth_mm**2)  # anisotropy
        total = np.zeros((len(times_s), SIDE * SIDE))
        for charge, behind_mm in ((0.7, 0.0), (-1.0, 2.5), (0.3, 8.3)):
            travelled_mm = np.clip(self.velocity_mm_per_s * times_s - behind_mm, 0, 55)
            for direction in (-1, 1):
                gap_mm = along_mm - self.end_plate_mm - direction * travelled_mm
                total += charge * np.sum(1 / np.sqrt(away_squared + gap_mm**2), axis=2)
        return (self.size / stretch * total).astype(np.float32)


def _pool(seed: int) -> list[_Unit]:
    """Thresholds rise exponentially with size: 52 units fire at 10% excitation, and 77 at 30%."""
    rng, units = np.random.default_rng([seed, 0]), []
    for rank in np.arange(N_UNITS) / N_UNITS:
        across_mm = rng.uniform(-40, 40)
        depth_mm = rng.uniform(3, 16)
        plate_mm = rng.uniform(-12, 12)
        units.append(
            _Unit(
                threshold=0.0101 * 82**rank,
                velocity_mm_per_s=3500 + 1000 * rank + rng.normal(0, 150),
                across_mm=across_mm + rng.normal(0, 2.5, 4),
                depth_mm=np.maximum(depth_mm + rng.normal(0, 1, 4), 2.5),
                end_plate_mm=plate_mm + rng.normal(0, 3, 4),
                size=6000 * 6**rank,
            )
        )
    return units


def condition(
    name: str, duration_s: float, level: float = 0.1, cycle_s: float = 10.0
) -> tuple[Effort, Effort]:
    """The excitation and the stretch over time. After TRAINING_S, one of them runs in triangles."""
    times_s = [0.0, *np.arange(TRAINING_S, duration_s, cycle_s / 2), duration_s]
    swing = np.abs((np.maximum(np.subtract(times_s, TRAINING_S), 0) / cycle_s + 0.5) % 1 - 0.5) * 2
    excitation = level * (1 - swing * (name == "varying"))
    stretch = 1 + (MAX_STRETCH - 1) * swing * (name == "stretching")
    return list(zip(times_s, excitation, strict=True)), list(zip(times_s, stretch, strict=True))


def simulate_grid(
    excitation: Effort,
    stretch: Effort | None = None,
    *,
    snr_db: float = 20.0,
    seed: int = 0,
    take: int = 0,
) -> Simulation:
    """`seed` fixes the muscle, and `take` the contraction. The SNR holds at the highest excitation."""
    rng, duration_s = np.random.default_rng([seed, 1, take]), excitation[-1][0]
    n, grid_s = round(duration_s * RATE_HZ), np.arange(0, duration_s, _STEP_S)
    signal = np.zeros((n + 2 * _REACH + 1, SIDE * SIDE), np.float32)
    levels = effort_at(excitation, grid_s)
    trains, power = {}, 0.0
    for unit_id, unit in enumerate(_pool(seed), 1):
        rate_hz = np.where(
            levels > unit.threshold, np.minimum(8 + 30 * (levels - unit.threshold), 35), 0
        )
        starts = np.round(renew(rate_hz, _STEP_S, 0.2, rng) * RATE_HZ).astype(int)
        if len(starts) == 0:
            continue
        lengths = effort_at(stretch, starts / RATE_HZ) if stretch else np.ones(len(starts))
        nearest = np.abs(lengths[:, None] - _STRETCHES).argmin(axis=1)
        shapes = {k: unit.potential(_STRETCHES[k]) for k in {0, *nearest}}
        for start, k in zip(starts, nearest, strict=True):
            signal[start : start + 2 * _REACH + 1] += shapes[k]
        power += float(np.sum(shapes[0] ** 2)) * rate_hz.max() / RATE_HZ / SIDE**2
        trains[unit_id] = starts / RATE_HZ
    noise = rng.standard_normal((n + 1, SIDE * SIDE), np.float32)  # neighbours summed: coloured
    noise_uv = np.sqrt(max(power, 100.0) / 10 ** (snr_db / 10) / 2)
    samples = signal[_REACH : _REACH + n] + np.float32(noise_uv) * (noise[1:] + noise[:-1])
    names, spikes = tuple(f"EMG {k}" for k in range(SIDE * SIDE)), pool_spikes(trains)
    return Simulation(Recording(samples, RATE_HZ, names, "the simulation"), spikes, spikes)
