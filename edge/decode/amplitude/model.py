"""What calibration learns about an electrode whose units are not sought."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.decode.model import AnyModel
from kernels.quality import BLANK, NOISE, Bands

MAX_CHANNELS = 384
TOP_SHARE = 0.45  # of the rate
# A signal is judged by the first of these that takes its own contractions for muscle.
QUALITY_BANDS = (Bands(700, 1900, 4000, spiky=True), Bands(110, 380, 800, spiky=False))


def of_noise(verdict: int) -> int:
    return NOISE | BLANK if verdict & NOISE else 0


@dataclass(frozen=True, eq=False)
class AmplitudeModel(AnyModel):
    """It has no units, and always has `functions`, whose inputs count bands and then channels."""

    edges_hz: NDArray[np.float64]  # of the bands
    usable: NDArray[np.bool_]
    density: NDArray[np.float64]  # the `background`; all 0 if the signal quality cannot be judged
    bands_index: int  # its place in QUALITY_BANDS
    effort_uv: float  # the rms over bands and channels, in a contraction
    rest_uv: float
    noise_only: bool  # a narrow band of muscle passes for buzz now and then, if it has few channels

    kind = "amplitude"
    has_units = False
    spare_share = 0.0  # every channel has a say in the efforts

    @property
    def n_channels(self) -> int:
        return len(self.usable)

    @property
    def waveform_rate_hz(self) -> float:
        return self.rate_hz

    @property
    def resting_power(self) -> float:
        return min((self.rest_uv / self.effort_uv) ** 2, 0.9)

    @property
    def in_use(self) -> NDArray[np.bool_]:
        return self.usable

    @property
    def bands(self) -> Bands:
        return QUALITY_BANDS[self.bands_index]

    @property
    def background(self) -> NDArray[np.float64]:
        return self.density

    def heeded(self, verdict: int) -> int:
        return of_noise(verdict) if self.noise_only else verdict

    def clarity(self) -> list[dict[str, float]]:
        return []
