"""Intramuscular EMG: each unit is a few fibres, each with its own distance, delay and jitter."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.lab.simulation.distant import distant_uv
from edge.lab.simulation.pool import Effort, Simulation, fire, pool_spikes
from kernels.whole import filter_whole

SIGMA_UV = 5.0  # the background after the high-pass, in which sizes are given
REACH_S = 0.006
AMPLITUDE_JITTER = 0.04
SWELLING_S = 2.0  # from the start of a burst, over which a unit changes size
BURST_GAP_S = 0.3

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Muscle:
    """What the electrode sees."""

    n_clear: int = 6
    n_small: int = 4  # 3 to 8 σ
    n_background: int = 40  # under 3 σ
    n_look_alike: int = 0  # clear units that nearly copy another
    n_late: int = 0  # further clear units, recruited only above an effort of 0.7
    smallest_sigma: float = 12.0  # of the clear units
    largest_sigma: float = 60.0
    fibre_jitter_s: float = 10e-6
    amplitude_drift: float = 0.0  # relative change over the recording, up or down by unit
    stretch: float = 0.0  # relative lengthening of waveforms over the recording
    scatter_s: float = 0.6e-3  # of a unit's fibres in time; with little, all units have one shape
    swell: float = 0.0  # the most that a unit grows within a burst; half of that, if it shrinks
    irregularity: float = 1.0  # times the usual variation of intervals, which is 0.1 to 0.18
    moved: float = 0.0  # the spread of the change in each fibre's distance, as a share of it


# Units of one shape, whose sizes drift and whose rhythm is loose, as on a real diaphragm.
LIFELIKE = Muscle(scatter_s=0.05e-3, swell=0.5, irregularity=1.6)


@dataclass(frozen=True, eq=False)
class Fibres:
    height_uv: Floats
    delay_s: Floats
    width_s: Floats
    skew: Floats

    def further(self, factors: Floats) -> "Fibres":
        """As an electrode hears them from that many times the distance."""
        return replace(self, height_uv=self.height_uv / factors**2, width_s=self.width_s * factors)

    def potential(self, times_s: Floats, jitter_s: Floats | float = 0.0) -> Floats:
        """Each fibre is a dipole and a tripole passing the electrode, faded out at REACH_S."""
        x = (times_s[..., None] - self.delay_s - jitter_s) / self.width_s
        square = 1 + x * x
        field = (x + self.skew * (1 - 2 * x * x) / square) / (square * np.sqrt(square))
        fade = np.cos(np.pi / 2 * np.minimum(np.abs(times_s) / REACH_S, 1) ** 3)
        return np.asarray(field @ self.height_uv * fade)


def simulate_needle(
    effort: Effort, muscle: Muscle | None = None, *, seed: int = 0, rate_hz: float = 10000.0
) -> Simulation:
    """The same seed and muscle give the same units, whatever the effort."""
    muscle = muscle or Muscle()
    anatomy, chance, growth, far, move = (np.random.default_rng([seed, k]) for k in range(5))
    duration_s = effort[-1][0]
    signal = chance.normal(
        0, 1.7 * SIGMA_UV * np.sqrt(rate_hz / 10000), round(duration_s * rate_hz)
    )
    signal += distant_uv(effort, len(signal), rate_hz, far) * np.sqrt(
        muscle.n_background / Muscle.n_background
    )
    n_reference = muscle.n_clear + muscle.n_late
    trains = {}
    for unit, unmoved in enumerate(_draw_units(muscle, anatomy), 1):
        fibres = unmoved.further(move.lognormal(0, muscle.moved, len(unmoved.delay_s)))
        late = muscle.n_clear < unit <= n_reference
        threshold = anatomy.uniform(0.7, 0.75) if late else anatomy.uniform(0.02, 0.45)
        drift = muscle.amplitude_drift * anatomy.choice([-1, 1])
        times_s = fire(effort, threshold, chance, muscle.irregularity)
        times_s = times_s[(times_s > 2 * REACH_S) & (times_s < duration_s - 2 * REACH_S)]
        gains = (1 + drift * times_s / duration_s) * chance.normal(
            1, AMPLITUDE_JITTER, len(times_s)
        )
        gains *= 1 + muscle.swell * growth.uniform(-0.5, 1) * _swollen(times_s)
        stretches = 1 + muscle.stretch * times_s / duration_s
        near = np.arange(-round(REACH_S * rate_hz), round(REACH_S * rate_hz) + 1)
        where = np.round(times_s * rate_hz).astype(int)[:, None] + near
        jitter_s = chance.normal(0, muscle.fibre_jitter_s, (len(times_s), 1, len(fibres.delay_s)))
        local_s = (where / rate_hz - times_s[:, None]) / stretches[:, None]
        np.add.at(
            signal, where.ravel(), (gains[:, None] * fibres.potential(local_s, jitter_s)).ravel()
        )
        trains[unit] = times_s
    return Simulation(
        Recording(signal.astype(np.float32)[:, None], rate_hz, ("EMG",), "the simulation"),
        pool_spikes({u: t for u, t in trains.items() if u <= n_reference}),
        pool_spikes({u: t for u, t in trains.items() if u <= n_reference + muscle.n_small}),
    )


def _swollen(times_s: Floats) -> Floats:
    """From 0 at the first discharge of a burst, to 1."""
    firsts_s = times_s * (np.diff(times_s, prepend=-np.inf) > BURST_GAP_S)
    return np.minimum((times_s - np.maximum.accumulate(firsts_s)) / SWELLING_S, 1)


def _draw_units(muscle: Muscle, rng: np.random.Generator) -> list[Fibres]:
    def sizes(n: int, low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), n))

    clear = [
        _draw(rng, size, muscle.scatter_s)
        for size in sizes(muscle.n_clear, muscle.smallest_sigma, muscle.largest_sigma)
    ]
    for k in range(min(muscle.n_look_alike, muscle.n_clear // 2)):
        twin, n = clear[k], len(clear[k].delay_s)
        clear[-1 - k] = replace(
            twin,
            height_uv=twin.height_uv * rng.normal(1, 0.2, n) * rng.choice([0.87, 1.15]),
            delay_s=twin.delay_s + rng.normal(0, 40e-6, n),
        )
    others = (
        *sizes(muscle.n_late, 15, muscle.largest_sigma),
        *sizes(muscle.n_small, 3, 8),
        *sizes(muscle.n_background, 0.4, 2.5),
    )
    return clear + [_draw(rng, size, muscle.scatter_s) for size in others]


def _draw(rng: np.random.Generator, size_sigma: float, scatter_s: float) -> Fibres:
    """A unit of that size after the high-pass, with its largest peak at time zero."""
    n = rng.integers(4, 9)
    distance = rng.uniform(1, 1.6, n) * (size_sigma / 30) ** -0.12  # far fibres are slow and faint
    fibres = Fibres(
        -1 / distance**2, rng.normal(0, scatter_s, n), 140e-6 * distance, rng.uniform(-0.6, 0.6, n)
    )
    rate_hz = 40000
    times_s = np.arange(-2 * REACH_S, 2 * REACH_S, 1 / rate_hz)
    waveform = fibres.potential(times_s)
    peak = np.abs(filter_whole(waveform.astype(np.float32), rate_hz)).max()
    return replace(
        fibres,
        height_uv=fibres.height_uv * size_sigma * SIGMA_UV / peak,
        delay_s=fibres.delay_s - times_s[np.abs(waveform).argmax()],
    )
