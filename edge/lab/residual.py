"""What a set of discharges leaves of the strongest channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.model import AnyModel
from edge.fit.kinds import fitter_of
from edge.fit.needle.calibration.trains import Train, inside, refit


@dataclass(frozen=True, eq=False)
class Residual:
    signal: NDArray[np.float32]  # as the decoder hears it
    left: NDArray[np.float32]  # less each unit's mean waveform
    rate_hz: float

    @property
    def share(self) -> float:
        """Of the power."""
        return float(self.left @ self.left) / max(float(self.signal @ self.signal), 1e-30)


def residual_of_spikes(recording: Recording, model: AnyModel, spikes: Spikes) -> Residual:
    signal, rate_hz = fitter_of(model).filtered(recording, model)
    trains = [
        Train.blank(inside(np.round(times_s * rate_hz).astype(np.int64), signal), signal[:, None])
        for times_s in spikes.trains().values()
    ]
    return Residual(signal, refit(signal[:, None], trains, robust=False)[:, 0], rate_hz)
