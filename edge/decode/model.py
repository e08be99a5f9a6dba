"""What calibration learns, as far as it is the same for every kind of electrode."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from edge.decode.function_map import FunctionMap
from kernels.frontend import HIGH_PASS_HZ, LOW_PASS_HZ
from kernels.quality import Bands


@dataclass(frozen=True, eq=False)
class MotorUnit:
    unit_id: int
    waveform_uv: NDArray[np.float32]  # as recorded, at the model's `waveform_rate_hz`
    t0_s: float  # with `beta`, the Weibull distribution of its intervals
    beta: float
    rate_hz: float
    regularity: float
    trusted: bool
    background: bool  # modelled so that it does not pass for others, and never reported
    tonic: bool = field(default=False, kw_only=True)  # it also fired while the wearer rested
    # The share of its discharges that its waveform leaves in doubt; negative if not measured.
    ambiguity: float = field(default=-1.0, kw_only=True)
    isi_cov: float = field(default=-1.0, kw_only=True)  # negative if not measured

    @property
    def amplitude_uv(self) -> float:
        return float(np.ptp(self.waveform_uv))

    @property
    def centred_uv(self) -> NDArray[np.float32]:
        """The waveform, with the point that a discharge's time marks in its middle."""
        return self.waveform_uv

    @property
    def across_contacts_uv(self) -> NDArray[np.float32]:
        """(samples, contacts), for the kinds that keep more than the largest."""
        return self.waveform_uv[:, None]

    @property
    def home_channel(self) -> int:
        """The column of `across_contacts_uv` that `waveform_uv` is."""
        return int(np.abs(self.across_contacts_uv - self.waveform_uv[:, None]).sum(axis=0).argmin())

    @property
    def silhouette(self) -> float | None:
        """How clearly its source parts from the noise, for the kinds that have sources."""
        return None


U = TypeVar("U", bound=MotorUnit, covariant=True)


@dataclass(frozen=True, eq=False)
class AnyModel(ABC):
    """The units of one electrode, of any kind."""

    kind: ClassVar[str]  # its row in `edge.decode.kinds`
    has_units: ClassVar[bool] = True  # if not, its decoder is `Metered`
    spare_share: ClassVar[float]  # of its channels, which may fail without stopping the hand

    all_units: tuple[MotorUnit, ...]
    rate_hz: float
    drive_hz: float  # the summed rate of the driving units, at the effort of the calibration
    physical: bool  # if not, "µV" is the recording's own unit
    # What a decoder leaves unexplained of the calibration's signal.
    unexplained: float = field(default=0.0, kw_only=True)
    # If it was fitted with prompts.
    functions: FunctionMap | None = field(default=None, kw_only=True)
    revision: int = field(default=0, kw_only=True)  # how often the learner has changed it
    # No unit has ever had this number, or a higher one.
    next_id: int = field(default=0, kw_only=True)
    counts_of: str = field(default="", kw_only=True)  # as in the `Recording` of its calibration

    @property
    def units(self) -> tuple[MotorUnit, ...]:
        """The units whose discharges are reported."""
        return tuple(unit for unit in self.all_units if not unit.background)

    @property
    def driving_ids(self) -> tuple[int, ...]:
        """The units that count in full: the trusted ones, or all if none is."""
        trusted = tuple(unit.unit_id for unit in self.units if unit.trusted)
        return trusted or tuple(unit.unit_id for unit in self.units)

    @property
    @abstractmethod
    def n_channels(self) -> int: ...

    @property
    @abstractmethod
    def waveform_rate_hz(self) -> float: ...

    @property
    @abstractmethod
    def resting_power(self) -> float:
        """The background's share of the power at the effort of the calibration."""

    @property
    def in_use(self) -> NDArray[np.bool_]:
        """For each channel, whether calibration kept it."""
        return self.background > 0

    @property
    @abstractmethod
    def bands(self) -> Bands:
        """Where this kind of electrode hears muscle."""

    @property
    @abstractmethod
    def background(self) -> NDArray[np.float64]:
        """Each channel's spectral density at the edge of those bands, in µV²/Hz; 0 if it is unused."""

    @property
    def sharp_uv(self) -> NDArray[np.float64]:
        """On a wire, each contact's σ in the band that units are found in. Otherwise 0."""
        return np.sqrt(self.background * (LOW_PASS_HZ - HIGH_PASS_HZ)) * self.bands.spiky

    @property
    def slow_uv(self) -> float:
        """The rms of the signal's slow part at the effort of the calibration; 0 if it has none."""
        return 0.0

    def heeded(self, verdict: int) -> int:
        """As much of a verdict on the signal's quality as can be believed of this signal."""
        return verdict

    @abstractmethod
    def clarity(self) -> list[dict[str, float]]:
        """For each reported unit, this kind's own measures of how well it stands out."""


@dataclass(frozen=True, eq=False)
class UnitSet(AnyModel, Generic[U]):
    """A model whose units are all of one type."""

    all_units: tuple[U, ...]

    @property
    def units(self) -> tuple[U, ...]:
        return tuple(unit for unit in self.all_units if not unit.background)
