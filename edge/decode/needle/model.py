"""What calibration learns about one intramuscular electrode."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.decode.choices import MAX_RATE_HZ
from edge.decode.model import MotorUnit, UnitSet
from kernels.beam.layout import FINE_RATE_HZ, MAX_JOINT_UNITS, MAX_UNITS
from kernels.frontend import HIGH_PASS_HZ, LOW_PASS_HZ, Biquad, high_pass
from kernels.loudness import slow_energy
from kernels.quality import Bands

MIN_RATE_HZ = 4000
MAX_CONTACTS = 64


@dataclass(frozen=True)
class Whitening:
    """The filter that makes one wire's background white, for the classifier."""

    zero: float  # see `kernels.classify.stream`
    noise_uv: float  # the background's σ after it


@dataclass(frozen=True, eq=False)
class Signature:
    """What the classifier knows of a unit. Sizes are 1 on average."""

    whitened: NDArray[np.float32]  # in σ, over the same samples as `waveform_uv`
    size_spread: float = 0.2  # from one discharge to the next
    size_drift: float = 0.02  # over a contraction
    first_size: float = 1.0  # after a pause


@dataclass(frozen=True, eq=False)
class NeedleUnit(MotorUnit):
    """`waveform_uv` is from the contact where the unit is largest, centred on the template's peak."""

    template_uv: NDArray[np.float32]  # (fine samples, contacts), after the high-pass
    waveforms_uv: NDArray[np.float32]  # as `waveform_uv`, with a column for each contact
    peak_delay_s: float  # from the template's start to the recorded waveform's largest peak
    look_alike: bool
    onset_effort: float = 1.0  # the loudness from which it fires, where the calibration's is 1
    # Its part of the drive at that effort; negative until the learner needs it.
    share_hz: float = -1.0
    signature: Signature | None = None  # if its model has a `whitening`

    @property
    def across_contacts_uv(self) -> NDArray[np.float32]:
        return self.waveforms_uv

    @property
    def waveform_peak(self) -> int:
        return largest_peak(self.waveform_uv)

    @property
    def centred_uv(self) -> NDArray[np.float32]:
        shift = self.waveform_peak - len(self.waveform_uv) // 2
        return np.pad(self.waveform_uv, (max(-2 * shift, 0), max(2 * shift, 0)))


def most_units(n_contacts: int) -> int:
    return MAX_UNITS if n_contacts == 1 else MAX_JOINT_UNITS


def largest_peak(waveform: NDArray[np.float32]) -> int:
    """Its index, within 2 ms of the middle: further out are slow waves, too blunt to date."""
    near = np.abs(np.arange(len(waveform)) - len(waveform) // 2) <= FINE_RATE_HZ // 500
    return int(np.argmax(np.abs(waveform) * near))


@dataclass(frozen=True, eq=False)
class NeedleModel(UnitSet[NeedleUnit]):
    """An intramuscular model. `rate_hz` is that of the recording that it came from."""

    # Each contact's σ after the high-pass; 0 for one that is left out.
    noise_uv: NDArray[np.float64]
    slope_noise_uv: float  # σ after the published methods' differentiator, for one wire
    effort_power: float  # the filtered signal's mean square at the effort of the calibration, in σ²
    effort_uv: float = 0.0  # the loudness of the signal's slow part at that effort; 0 if unknown
    unexplained: float = field(default=0.1, kw_only=True)  # usual, for models of version 1
    high_pass_hz: float = field(default=HIGH_PASS_HZ, kw_only=True)
    # The noise after HIGH_PASS_HZ, over that after `high_pass_hz`.
    sharp_share: float = field(default=1.0, kw_only=True)
    # With one, the classifier tells its look-alike units apart.
    whitening: Whitening | None = field(default=None, kw_only=True)

    kind = "intramuscular"
    spare_share = 0.5

    @property
    def n_channels(self) -> int:
        return len(self.noise_uv)

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.noise_uv > 0

    @property
    def biquad(self) -> Biquad:
        return high_pass(self.high_pass_hz)

    @property
    def waveform_rate_hz(self) -> float:
        return FINE_RATE_HZ

    @property
    def resting_power(self) -> float:
        return min(1.5 / self.effort_power, 0.9)

    @property
    def bands(self) -> Bands:
        return Bands(body_hz=700, edge_hz=1900, beyond_hz=4000, spiky=True)

    @property
    def background(self) -> NDArray[np.float64]:
        return (self.sharp_share * self.noise_uv) ** 2 / (LOW_PASS_HZ - HIGH_PASS_HZ)

    @property
    def slow_uv(self) -> float:
        """Version 1 did not store it, and its units' waveforms then tell most of it."""
        return self.effort_uv or math.sqrt(
            sum(
                unit.rate_hz * slow_energy(unit.waveforms_uv, FINE_RATE_HZ)
                for unit in self.all_units
            )
        )

    def in_sigma(self, values_uv: NDArray[np.float32]) -> NDArray[np.float32]:
        """Of (samples, contacts)."""
        return np.asarray(values_uv / np.where(self.usable, self.noise_uv, np.inf), np.float32)

    def snr(self, unit: NeedleUnit) -> float:
        """The template's peak in σ."""
        return float(np.abs(self.in_sigma(unit.template_uv)).max())

    def clarity(self) -> list[dict[str, float]]:
        facts = [{"snr": round(self.snr(unit), 1)} for unit in self.units]
        for own, unit in zip(facts, self.units if self.n_channels > 1 else (), strict=False):
            own["contact"] = unit.home_channel
        return facts


def check_rate(rate_hz: float, name: str) -> None:
    if not MIN_RATE_HZ * 0.999 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {rate_hz:g} Hz, and intramuscular EMG needs {MIN_RATE_HZ} Hz "
            "to 1 MHz; for surface EMG, calibrate with --prompts and --amplitudes, "
            "or else record at 10 kHz, or correct a wrong rate with --rate"
        )
