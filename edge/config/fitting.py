"""What a fitting asks of the wearer. The page and `calibrate -c` both follow such a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge.base.prompts import Prompt, in_turn
from edge.config.amplifiers.section import AmplifierConfig
from edge.decode.model import AnyModel
from edge.decode.streaming import check_refittable

REST_S = 3.0
RAMP_S = 3.0
HOLD_S, FUNCTION_HOLD_S = 10.0, 5.0
REFIT_REST_S, REFIT_HOLD_S = 2.0, 3.0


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
    simultaneous: bool = False
    earlier: Sequence[AnyModel] = ()  # to refit, in a few seconds for each function

    def __post_init__(self) -> None:
        if self.earlier:
            check_refittable(self.earlier)

    @property
    def columns(self) -> list[int]:
        return [column for site in self.sites for column in site]

    @property
    def prompts(self) -> list[Prompt]:
        if self.earlier and self.earlier[0].functions:
            names, hold_s = self.earlier[0].functions.names, self.hold_s or REFIT_HOLD_S
            return [one for one in in_turn(names, REFIT_REST_S, 0, hold_s) if one.duration_s]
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
