"""Intramuscular electrodes, as a `Kind`."""

import math
from collections.abc import Sequence

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.decode.choices import METHODS
from edge.decode.decoder import check_paths
from edge.decode.kind import Decoding, Fitting
from edge.decode.needle import stored
from edge.decode.needle.backends import choose_filter
from edge.decode.needle.bank import width_for
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.groups import usual_groups
from edge.decode.needle.methods import DefaultMethod, find_method
from edge.decode.needle.model import NeedleModel, most_units
from edge.fit.needle import signal
from edge.fit.needle.calibration.fit import calibrate_needle
from edge.fit.needle.learning.learner import NeedleLearner
from edge.lab.scoring import MAX_LAG_S
from kernels.beam.layout import TICK


class Needle:
    name = label = NeedleModel.kind
    max_lag_s = MAX_LAG_S
    longest_s = math.inf
    learner = NeedleLearner

    prepare = staticmethod(signal.prepare)
    filtered = staticmethod(signal.filtered)
    to_arrays = staticmethod(stored.to_arrays)
    from_arrays = staticmethod(stored.from_arrays)

    def takes(self, recording: Recording) -> bool:
        return not recording.is_grid

    def calibrate(self, recording: Recording, fitting: Fitting) -> NeedleModel:
        return calibrate_needle(recording, fitting.spikes, fitting.advance)

    def check(self, models: Sequence[NeedleModel], rate_hz: float, method: str) -> None:
        signal.check_rate(rate_hz, "the signal")
        for model in models:
            if not 1 <= len(model.all_units) <= (most := most_units(model.n_channels)):
                raise InputError(f"a model has {len(model.all_units)} units; give 1 to {most}")
            if model.n_channels > 1 and method != "default":
                raise InputError(
                    f"{method} decomposes one wire, and a model has {model.n_channels} contacts; "
                    "use the default, or calibrate on one --channel"
                )

    def open_decoder(
        self, models: Sequence[NeedleModel], rate_hz: float, options: Decoding
    ) -> NeedleDecoder:
        method = find_method(options.method, options.estimator)
        n_path = check_paths(METHODS[options.method] if options.n_path is None else options.n_path)
        if not options.updates:
            raise InputError(
                "only a grid's updates can be turned off; drop --no-updates or updates = false"
            )
        if options.first_sample:
            method = DefaultMethod(first_sample=options.first_sample // TICK * TICK)
        n_groups = sum(usual_groups(model.n_channels) for model in models)
        make_filter = choose_filter(options.backend, method, n_groups, n_path, width_for(models))
        return NeedleDecoder(models, rate_hz, n_path=n_path, method=method, make_filter=make_filter)
