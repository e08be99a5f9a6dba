"""Amplitudes, as a `Kind`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.decode.amplitude.decoder import AmplitudeDecoder
from edge.decode.amplitude.model import MAX_CHANNELS, QUALITY_BANDS, TOP_SHARE, AmplitudeModel
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.kind import Decoding
from edge.decode.stored import FLAG, MODEL, SIZE, Arrays, Fields, numbers, read_own

_MODEL: Fields = {
    **MODEL,
    "effort_uv": SIZE,
    "rest_uv": SIZE,
    "noise_only": FLAG,
}
_BANDS = "model_texture"  # the file's name for `bands_index`
_ARRAYS = ("edges_hz", "usable", "density")


class Amplitudes:
    name = AmplitudeModel.kind
    max_lag_s = 0.0
    learns = False

    def check(self, models: Sequence[AmplitudeModel], rate_hz: float, method: str) -> None:
        if method != "default":
            raise InputError(
                f"{method} needs motor units, and this model has none; use the default"
            )
        for model in models:
            if model.edges_hz[-1] > 1.02 * TOP_SHARE * rate_hz or rate_hz < 150:
                raise InputError(
                    f"a model of amplitudes at {model.rate_hz:g} Hz cannot run at {rate_hz:g} Hz; "
                    "sample at its rate, or calibrate again"
                )

    def open_decoder(
        self, models: Sequence[AmplitudeModel], rate_hz: float, options: Decoding
    ) -> AmplitudeDecoder:
        return AmplitudeDecoder(models, rate_hz, options.n_path or DEFAULT_PATHS)

    def to_arrays(self, model: AmplitudeModel) -> dict[str, Any]:
        arrays = {f"model_{name}": getattr(model, name) for name in (*_MODEL, *_ARRAYS)}
        return arrays | {_BANDS: model.bands_index}

    def from_arrays(self, stored: Arrays) -> AmplitudeModel:
        edges_hz = numbers(stored, "model_edges_hz", (None,), 1, 1e5).astype(float)
        usable = numbers(stored, "model_usable", (None,), 0, 1).astype(bool)
        density = numbers(stored, "model_density", usable.shape, 0, 1e30).astype(float)
        if (
            not 2 <= len(edges_hz) <= 16
            or np.diff(edges_hz).min() <= 0
            or not 0 < usable.sum() <= MAX_CHANNELS
        ):
            raise ValueError("its bands or channels are out of range")
        n_inputs = (len(edges_hz) - 1) * len(usable)
        numbers(stored, "functions_inputs", (n_inputs,), 0, n_inputs - 1)
        if not {"functions_names", "model_effort_uv"} <= set(stored):
            raise ValueError("a part is missing")
        return AmplitudeModel(
            (),
            edges_hz=edges_hz,
            usable=usable,
            density=density,
            bands_index=int(numbers(stored, _BANDS, (), 0, len(QUALITY_BANDS) - 1)),
            **read_own(stored, _MODEL),
        )


KIND = Amplitudes()
