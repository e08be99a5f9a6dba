"""Sanger's Bayesian envelope (2007), the strongest rival from amplitudes for one function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from edge.decode.decoder import Decoder, Discharges, Metered
from edge.decode.function_map import Floats
from edge.decode.model import AnyModel
from edge.effort.amplitudes import AmplitudeEfforts, map_of, without_dead_zone
from edge.effort.bout import firm_for
from edge.effort.quality import SiteQuality

DRIVES = np.linspace(0, 2, 201)  # where 1 is the fitting's


@dataclass(frozen=True)
class SangerSettings:
    """What a comparison may tune."""

    samples_hz: float = 300.0  # independent ones, in the rectified signal
    diffusion_per_s: float = 0.002  # the variance that the drive gains
    jumps_per_s: float = 1e-6


class BayesianEnvelope:
    """The rectified signal is exponential, with a mean that diffuses slowly and now and then jumps.

    p(x) ← (p(x) + α·p''(x) + β) · (exp(-emg / x) / x)^n, and the drive is the most probable x.
    """

    def __init__(self, rest: float, full: float, settings: SangerSettings) -> None:
        self._means, self._settings = rest + (full - rest) * DRIVES, settings
        self._belief: Floats = 1.0 * (DRIVES == 0)

    def advance(self, rectified: float, elapsed_s: float) -> float:
        """`rectified` is the block's mean."""
        settings, belief = self._settings, self._belief
        spill = min(settings.diffusion_per_s * elapsed_s / 2 / DRIVES[1] ** 2, 0.5)
        belief = belief + spill * np.diff(np.pad(belief, 1, "edge"), 2)
        belief += settings.jumps_per_s * elapsed_s / len(DRIVES)
        nats = settings.samples_hz * elapsed_s * (rectified / self._means + np.log(self._means))
        belief *= np.exp(nats.min() - nats)
        self._belief = belief / belief.sum()
        return float(DRIVES[belief.argmax()])


class SangerEfforts(AmplitudeEfforts):
    """In the place of a one-function model's efforts, on the sum of its bands and channels."""

    def __init__(self, model: AnyModel, settings: SangerSettings) -> None:
        functions = map_of(model)
        super().__init__([model], functions.names)
        assert functions.patterns
        rest_uv = float(functions.patterns.rest_uv.sum())
        self._envelope = BayesianEnvelope(rest_uv, rest_uv + float(functions.usual.sum()), settings)

    def advance(
        self,
        decoder: Decoder,
        found: Discharges,
        elapsed_s: float,
        qualities: Sequence[SiteQuality],
    ) -> list[float]:
        if not qualities[0].blanked:
            rectified_uv = float(cast(Metered, decoder).levels_uv[0].sum())
            self.values = (without_dead_zone(self._envelope.advance(rectified_uv, elapsed_s)),)
            self.firm_s = firm_for(self.firm_s, self.values, elapsed_s)
        return []
