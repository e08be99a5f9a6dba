"""Intramuscular electrodes, as a `Kind`."""

from collections.abc import Sequence

from edge.base.errors import InputError
from edge.decode.choices import ESTIMATORS, MAX_LAG_S, METHODS
from edge.decode.decoder import check_paths
from edge.decode.kind import Decoding
from edge.decode.needle import stored
from edge.decode.needle.backends import choose_filter
from edge.decode.needle.bank import width_for
from edge.decode.needle.decoder import NeedleDecoder
from edge.decode.needle.groups import usual_groups
from edge.decode.needle.methods import DefaultMethod, Method
from edge.decode.needle.model import NeedleModel, check_rate, most_units
from kernels.beam.layout import TICK


def find_method(name: str, estimator: str | None = None) -> Method:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}; use one of {', '.join(METHODS)}")
    if estimator is not None and (not name.startswith("yu") or estimator not in ESTIMATORS):
        raise InputError(
            f"{name} has no estimator {estimator!r}; "
            f"choose among {', '.join(ESTIMATORS)}, with yu2019 or yu2022"
        )
    if name == "default":
        return DefaultMethod()
    from edge.decode.needle.published import published_method  # baselines, which few boards run

    return published_method(name, estimator)


class Needle:
    name = NeedleModel.kind
    max_lag_s = MAX_LAG_S
    learns = True

    to_arrays = staticmethod(stored.to_arrays)
    from_arrays = staticmethod(stored.from_arrays)

    def check(self, models: Sequence[NeedleModel], rate_hz: float, method: str) -> None:
        check_rate(rate_hz, "the signal")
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
        make_filter = choose_filter(
            options.backend, method, n_groups, n_path, width_for(models), options.threads
        )
        return NeedleDecoder(
            models,
            rate_hz,
            n_path=n_path,
            method=method,
            make_filter=make_filter,
            threads=options.threads,
        )


KIND = Needle()
