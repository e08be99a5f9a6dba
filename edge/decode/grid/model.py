"""What calibration learns about one surface grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.decode.model import MotorUnit, UnitSet
from kernels.quality import Bands

_BANDWIDTH_HZ = 480  # of the band-pass that `rms_uv` comes after
RESTING_POWER = 0.1  # of the calibration's; below it, there is nothing to learn or to explain


@dataclass(frozen=True, eq=False)
class GridUnit(MotorUnit):
    """`waveform_uv` is from the channel where the unit is largest, centred on its peak."""

    vector_uv: NDArray[np.float32]  # c: the mean of the extended signal at its discharges
    peak_delay_s: float  # from a row of the extended signal to the waveform's largest peak
    spike_height: float
    noise_height: float
    sil: float
    pnr_db: float
    energy: float  # of one discharge, in seconds of the calibration's mean power

    @property
    def silhouette(self) -> float:
        return self.sil


@dataclass(frozen=True, eq=False)
class GridModel(UnitSet[GridUnit]):
    """`rate_hz` is the rate that it works at."""

    matrix: NDArray[np.float32]  # C, in µV²
    ridge: float
    usable: NDArray[np.bool_]  # for each channel
    mains_hz: float
    rms_uv: float  # of the median channel, after filtering

    kind = "grid"
    spare_share = 0.25

    @property
    def n_channels(self) -> int:
        return len(self.usable)

    @property
    def waveform_rate_hz(self) -> float:
        return self.rate_hz

    @property
    def resting_power(self) -> float:
        return RESTING_POWER

    @property
    def bands(self) -> Bands:
        return Bands(body_hz=110, edge_hz=380, beyond_hz=800, spiky=False)

    @property
    def background(self) -> NDArray[np.float64]:
        return np.where(self.usable, RESTING_POWER * self.rms_uv**2 / _BANDWIDTH_HZ, 0.0)

    def clarity(self) -> list[dict[str, float]]:
        return [{"sil": round(u.sil, 3), "pnr_db": round(u.pnr_db, 1)} for u in self.units]


def suits(model: GridModel, rate_hz: float) -> bool:
    """A grid streams at its model's rate, or at a multiple of it."""
    step = round(rate_hz / model.rate_hz)
    return step >= 1 and abs(rate_hz / step / model.rate_hz - 1) < 1e-3
