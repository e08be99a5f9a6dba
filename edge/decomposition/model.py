"""What calibration learns about one intramuscular electrode."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import FINE_RATE_HZ


@dataclass(frozen=True, eq=False)
class Unit:
    """A motor unit. Waveforms are sampled at `kernels.beam.layout.FINE_RATE_HZ`."""

    unit_id: int
    template_uv: NDArray[np.float32]  # after the high-pass, as the filter matches it
    waveform_uv: NDArray[np.float32]  # as recorded, centred on the template's peak
    peak_delay_s: float  # from the template's start to the recorded waveform's largest peak
    t0_s: float
    beta: float
    rate_hz: float
    regularity: float
    look_alike: bool
    trusted: bool
    background: bool  # modelled so that it does not pass for others, and never reported

    @property
    def amplitude_uv(self) -> float:
        return float(np.ptp(self.waveform_uv))

    @property
    def waveform_peak(self) -> int:
        return largest_peak(self.waveform_uv)


def largest_peak(waveform: NDArray[np.float32]) -> int:
    """Its index, within 2 ms of the middle: further out are slow waves, too blunt to date."""
    near = np.abs(np.arange(len(waveform)) - len(waveform) // 2) <= FINE_RATE_HZ // 500
    return int(np.argmax(np.abs(waveform) * near))


@dataclass(frozen=True, eq=False)
class Model:
    """Units in the order the filter numbers them. Without `physical`, "µV" is the file's own unit."""

    all_units: tuple[Unit, ...]
    rate_hz: float  # of the recording that it came from
    noise_uv: float  # σ after the high-pass
    slope_noise_uv: float  # σ after the published methods' differentiator
    drive_hz: float  # the summed rate of the driving units, at the effort of the calibration
    physical: bool = True

    n_channels = 1

    @property
    def units(self) -> tuple[Unit, ...]:
        """The units whose discharges are reported."""
        return tuple(unit for unit in self.all_units if not unit.background)

    @property
    def driving_ids(self) -> tuple[int, ...]:
        """The units that move the hand: the trusted ones, or all if none is."""
        trusted = tuple(unit.unit_id for unit in self.units if unit.trusted)
        return trusted or tuple(unit.unit_id for unit in self.units)

    def snr(self, unit: Unit) -> float:
        """The template's peak in σ."""
        return float(np.abs(unit.template_uv).max()) / self.noise_uv
