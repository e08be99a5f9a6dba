"""Surface grids, as a `Kind`."""

from collections.abc import Sequence

from edge.base.errors import InputError
from edge.decode.choices import DEFAULT_PATHS
from edge.decode.decoder import check_paths
from edge.decode.grid import stored
from edge.decode.grid.decoder import GridDecoder, choose_device
from edge.decode.grid.model import GridModel, suits
from edge.decode.kind import Decoding


class Grid:
    name = GridModel.kind
    max_lag_s = 0.02  # a surface waveform lasts that long
    learns = False

    to_arrays = staticmethod(stored.to_arrays)
    from_arrays = staticmethod(stored.from_arrays)

    def check(self, models: Sequence[GridModel], rate_hz: float, method: str) -> None:
        if method != "default":
            raise InputError(
                f"{method} decomposes intramuscular signals; use the default for a grid"
            )
        for model in models:
            if not suits(model, rate_hz) or abs(model.rate_hz / models[0].rate_hz - 1) > 1e-3:
                raise InputError(
                    f"a grid model of {model.rate_hz:g} Hz cannot stream at {rate_hz:g} Hz; "
                    "sample at its rate or a multiple, or calibrate again"
                )

    def open_decoder(
        self, models: Sequence[GridModel], rate_hz: float, options: Decoding
    ) -> GridDecoder:
        if options.estimator is not None:
            raise InputError("a grid has no estimator of templates; drop --estimator")
        n_path = check_paths(DEFAULT_PATHS if options.n_path is None else options.n_path)
        device = choose_device(options.backend, models[0])
        return GridDecoder(models, rate_hz, device, n_path, options.updates)


KIND = Grid()
