"""Intramuscular EMG on several contacts, which have places among the fibres and can move."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.lab.simulation.distant import distant_uv
from edge.lab.simulation.needle import AMPLITUDE_JITTER, REACH_S, Fibres
from edge.lab.simulation.pool import Effort, Simulation, fire, pool_spikes
from kernels.whole import filter_whole

NOISE_UV = 8.0
CLEAR_UV, VISIBLE_UV = 60.0, 20.0  # peaks after the high-pass, where the background is about 6
UNITS_PER_MM2 = 1.6
MARGIN_MM = 2.0  # around the contacts; units further out are not heard
TERRITORY_MM = 0.9  # radius
FIBRES = 14  # of a unit, each standing for a few
NEAREST_MM = 0.1  # a contact is not a point
FIBRE_UV = 1400.0  # at that distance
JITTER_S = 15e-6
_VARIANTS, FINER = 4, 4  # of each waveform: jittered copies, and positions between two samples


@dataclass(frozen=True)
class Electrode:
    """A row of contacts across the fibres. At `move_at_s`, all slide sideways by `move_mm`."""

    n_contacts: int = 4
    spacing_mm: float = 0.25
    bipolar: bool = False  # each channel is a contact less the next, so there is one more contact
    move_mm: float = 0.0
    move_at_s: float = 10.0

    def places_mm(self, moved: bool) -> NDArray[np.complex128]:
        along = np.arange(self.n_contacts + self.bipolar) * self.spacing_mm
        return np.asarray(along + 1j * self.move_mm * moved, np.complex128)


@dataclass(frozen=True, eq=False)
class WireUnit:
    threshold: float
    places_mm: NDArray[np.complex128]
    delay_s: NDArray[np.float64]
    skew: NDArray[np.float64]

    def waveforms(
        self, contacts_mm: NDArray[np.complex128], rate_hz: float, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """(variants, fine samples, contacts). A far fibre is fainter and slower."""
        reach = round(REACH_S * rate_hz) * FINER
        times_s = np.arange(-reach, reach + FINER)[None, :] / (rate_hz * FINER)
        jitter_s = rng.normal(0, JITTER_S, (_VARIANTS, 1, FIBRES))
        result = np.zeros((_VARIANTS, times_s.size, len(contacts_mm)))
        for k, contact_mm in enumerate(contacts_mm):
            away = np.hypot(np.abs(self.places_mm - contact_mm), NEAREST_MM) / NEAREST_MM
            if away.min() * NEAREST_MM < MARGIN_MM:
                fibres = Fibres(
                    -FIBRE_UV / away**1.5, self.delay_s, 130e-6 * np.sqrt(away), self.skew
                )
                result[:, :, k] = fibres.potential(times_s, jitter_s)
        return result


def draw_units(length_mm: float, rng: np.random.Generator) -> list[WireUnit]:
    sides_mm = np.array([length_mm + 2 * MARGIN_MM, 2 * MARGIN_MM])
    units = []
    for _ in range(round(UNITS_PER_MM2 * sides_mm.prod())):
        centre_mm = complex(*(rng.uniform(0, sides_mm) - MARGIN_MM))
        spread = np.sqrt(rng.uniform(size=FIBRES)) * np.exp(2j * np.pi * rng.uniform(size=FIBRES))
        units.append(
            WireUnit(
                rng.uniform(0.02, 0.55),
                centre_mm + TERRITORY_MM * spread,
                rng.normal(0, 0.55e-3, FIBRES),
                rng.uniform(-0.6, 0.6, FIBRES),
            )
        )
    return units


def simulate_wires(
    effort: Effort,
    electrode: Electrode | None = None,
    *,
    seed: int = 0,
    take: int = 0,
    rate_hz: float = 10000.0,
) -> Simulation:
    """`seed` and the electrode's length fix the muscle, and `take` the contraction."""
    electrode = electrode or Electrode()
    anatomy, chance = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, take])
    duration_s, reach = effort[-1][0], round(REACH_S * rate_hz)
    shape = (round(duration_s * rate_hz), len(electrode.places_mm(False)))
    signal = chance.standard_normal(shape, np.float32) * np.float32(
        NOISE_UV * np.sqrt(rate_hz / 10000)
    )
    far = np.random.default_rng([seed, 4, take])
    signal += distant_uv(effort, len(signal), rate_hz, far).astype(np.float32)[:, None]
    trains, peaks_uv = {}, {}
    for unit_id, unit in enumerate(draw_units(electrode.places_mm(False)[-1].real, anatomy), 1):
        times_s = fire(effort, unit.threshold, chance)
        trains[unit_id] = times_s = times_s[
            (times_s > 2 * REACH_S) & (times_s < duration_s - 2 * REACH_S)
        ]
        moved = (times_s >= electrode.move_at_s) & bool(electrode.move_mm)
        for after in np.unique(moved):
            variants = unit.waveforms(electrode.places_mm(bool(after)), rate_hz, chance)
            for fine in np.round(times_s[moved == after] * rate_hz * FINER).astype(int):
                start, wave = -(-fine // FINER) - reach, variants[chance.integers(_VARIANTS)]
                signal[start : start + 2 * reach + 1] += (
                    chance.normal(1, AMPLITUDE_JITTER) * wave[-fine % FINER :: FINER]
                )
            heard = _channels(variants[0].astype(np.float32), electrode)
            peaks_uv[unit_id] = float(np.abs(filter_whole(heard, rate_hz * FINER)).max())
    names = tuple(f"EMG {k}" for k in range(electrode.n_contacts))
    return Simulation(
        Recording(
            _channels(signal, electrode), rate_hz, names, "the simulation", intramuscular=True
        ),
        *(
            pool_spikes({unit: trains[unit] for unit, peak in peaks_uv.items() if peak >= least_uv})
            for least_uv in (CLEAR_UV, VISIBLE_UV)
        ),
    )


def _channels(contacts: NDArray[np.float32], electrode: Electrode) -> NDArray[np.float32]:
    return -np.diff(contacts, axis=1) if electrode.bipolar else contacts
