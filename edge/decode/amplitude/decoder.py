"""Mean rectified amplitudes, in a few bands of each channel."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from edge.decode.amplitude.model import AmplitudeModel
from edge.decode.decoder import NOTHING, Discharges, as_block

MAINS_HZ, NOTCH_Q = (50, 60), 4


class BandFilters:
    """Turns (n, channels) into (bands, n, channels). The first sample is the baseline."""

    def __init__(self, edges_hz: NDArray[np.float64], rate_hz: float, n_channels: int) -> None:
        notches = [signal.tf2sos(*signal.iirnotch(hz, NOTCH_Q, rate_hz)) for hz in MAINS_HZ]
        bands = (
            signal.butter(2, band, "band", fs=rate_hz, output="sos") for band in pairwise(edges_hz)
        )
        self._sections = [np.vstack([band, *notches]) for band in bands]
        self.state = np.full((len(self._sections), len(self._sections[0]), 2, n_channels), np.nan)

    def apply(self, samples_uv: NDArray[np.float32]) -> NDArray[np.float64]:
        result = np.empty((len(self._sections), *samples_uv.shape))
        for k, sections in enumerate(self._sections):
            if np.isnan(self.state[k, 0, 0, 0]):
                self.state[k] = signal.sosfilt_zi(sections)[:, :, None] * samples_uv[0]
            result[k], self.state[k] = signal.sosfilt(sections, samples_uv, 0, self.state[k])
        return result


class AmplitudeDecoder:
    """A `Metered` decoder whose channels are those of each model in turn."""

    backend = "cpu"

    def __init__(self, models: Sequence[AmplitudeModel], rate_hz: float, n_path: int) -> None:
        self.rate_hz, self.n_path, self._models = rate_hz, n_path, models
        self._filters = [BandFilters(model.edges_hz, rate_hz, model.n_channels) for model in models]
        self._edges = np.cumsum([0] + [model.n_channels for model in models]).tolist()
        self.n_channels = self._edges[-1]
        self.levels_uv = [np.zeros((len(m.edges_hz) - 1) * m.n_channels) for m in models]
        self.power, self.unexplained = np.zeros(len(models)), np.zeros(len(models))
        self.left_out = {
            (site, int(channel)): "flat"
            for site, model in enumerate(models)
            for channel in np.flatnonzero(~model.usable)
        }

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block = as_block(samples_uv, self.n_channels)
        for k, model in enumerate(self._models if len(block) else ()):
            bands = self._filters[k].apply(block[:, self._edges[k] : self._edges[k + 1]])
            self.levels_uv[k] = np.abs(bands).mean(axis=1).ravel()
            self.power[k] = np.mean(bands[:, :, model.usable] ** 2) / model.effort_uv**2
        return NOTHING

    def flush(self) -> Discharges:
        return NOTHING

    def affordable(self, n_path: int) -> int:
        return n_path

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return {f"bands{k}": one.state.copy() for k, one in enumerate(self._filters)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        for k, one in enumerate(self._filters):
            one.state[:] = state[f"bands{k}"]
