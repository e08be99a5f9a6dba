"""What calibration learns: the part common to every model, and one intramuscular electrode."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import FINE_RATE_HZ


@dataclass(frozen=True, eq=False)
class MotorUnit:
    unit_id: int
    waveform_uv: NDArray[np.float32]  # as recorded, at the model's `waveform_rate_hz`
    t0_s: float  # with `beta`, the Weibull law of its intervals
    beta: float
    rate_hz: float
    regularity: float
    trusted: bool
    background: bool  # modelled so that it does not pass for others, and never reported

    @property
    def amplitude_uv(self) -> float:
        return float(np.ptp(self.waveform_uv))


U = TypeVar("U", bound=MotorUnit, covariant=True)


@dataclass(frozen=True, eq=False)
class UnitSet(Generic[U]):
    all_units: tuple[U, ...]
    rate_hz: float
    drive_hz: float  # the summed rate of the driving units, at the effort of the calibration
    physical: bool  # if not, "µV" is the recording's own unit

    @property
    def units(self) -> tuple[U, ...]:
        """The units whose discharges are reported."""
        return tuple(unit for unit in self.all_units if not unit.background)

    @property
    def driving_ids(self) -> tuple[int, ...]:
        """The units that move the hand: the trusted ones, or all if none is."""
        trusted = tuple(unit.unit_id for unit in self.units if unit.trusted)
        return trusted or tuple(unit.unit_id for unit in self.units)


@dataclass(frozen=True, eq=False)
class Unit(MotorUnit):
    """`waveform_uv` is centred on the template's peak."""

    template_uv: NDArray[np.float32]  # after the high-pass, as the filter matches it
    peak_delay_s: float  # from the template's start to the recorded waveform's largest peak
    look_alike: bool

    @property
    def waveform_peak(self) -> int:
        return largest_peak(self.waveform_uv)


def largest_peak(waveform: NDArray[np.float32]) -> int:
    """Its index, within 2 ms of the middle: further out are slow waves, too blunt to date."""
    near = np.abs(np.arange(len(waveform)) - len(waveform) // 2) <= FINE_RATE_HZ // 500
    return int(np.argmax(np.abs(waveform) * near))


@dataclass(frozen=True, eq=False)
class Model(UnitSet[Unit]):
    """An intramuscular model. `rate_hz` is that of the recording that it came from."""

    noise_uv: float  # σ after the high-pass
    slope_noise_uv: float  # σ after the published methods' differentiator
    effort_power: float  # the filtered signal's mean square at the effort of the calibration, in σ²

    n_channels = 1
    waveform_rate_hz = FINE_RATE_HZ

    @property
    def resting_power(self) -> float:
        """The background's share of `effort_power`."""
        return min(1.5 / self.effort_power, 0.9)

    def snr(self, unit: Unit) -> float:
        """The template's peak in σ."""
        return float(np.abs(unit.template_uv).max()) / self.noise_uv
