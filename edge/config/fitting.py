"""What a fitting asks of the wearer. The page and `calibrate -c` both follow such a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge.base.prompts import Prompt, in_turn
from edge.config.amplifiers.section import AmplifierConfig
from edge.decode.model import AnyModel

REST_S = 3.0
RAMP_S = 3.0
HOLD_S, FUNCTION_HOLD_S = 10.0, 5.0


@dataclass(frozen=True)
class FittingPlan:
    amplifier: AmplifierConfig
    sites: Sequence[range]  # the amplifier's channels of each
    intramuscular: bool
    functions: Mapping[str, str] = field(default_factory=dict)  # each one's action, in turn
    pooled: bool = False  # the mode needs no more than each site's pooled units
    amplitudes: bool = False
    hold_s: float | None = None
    mains_hz: float | None = None

    @property
    def columns(self) -> list[int]:
        return [column for site in self.sites for column in site]

    @property
    def prompts(self) -> list[Prompt]:
        hold_s = self.hold_s or (HOLD_S if self.pooled else FUNCTION_HOLD_S)
        return in_turn(list(self.functions), REST_S, RAMP_S, hold_s)


@dataclass(frozen=True)
class CalibrationJob:
    """For the calibration's process. With a `folder`, the fitting is saved there.

    Without one, it is only a look at what units there are.
    """

    plan: FittingPlan
    folder: Path | None = None


@dataclass(frozen=True)
class CalibrationResult:
    models: list[AnyModel]
    remarks: list[str]  # if there are no models, the last says why
