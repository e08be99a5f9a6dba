"""The configured models, and the amplifier's channels that each one reads."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from edge.base.errors import InputError
from edge.config.amplifiers.section import AmplifierConfig
from edge.config.settings import Config
from edge.control.multifunction import ACTIONS
from edge.decode.adaptation.client import can_learn
from edge.decode.model import AnyModel
from edge.decode.store import ModelStore
from edge.decode.streaming import check_models
from edge.effort.units import site_names


def site_columns(config: AmplifierConfig, widths: Sequence[int]) -> list[range]:
    """Each model's amplifier channels: from its entry in `inputs`, or else one after another."""
    firsts = config.inputs or [sum(widths[:k]) for k in range(len(widths))]
    sites = [range(first, first + width) for first, width in zip(firsts, widths, strict=True)]
    for site in sites:
        if shared := [k for other in sites if other is not site for k in other if k in site]:
            raise InputError(
                f"two sites share input {shared[0]}, since one has {len(site)} channels; "
                "correct amplifier.inputs"
            )
        if config.channels and site.stop > config.channels:
            raise InputError(
                f"a model needs {len(site)} channels from input {site.start}, and the amplifier "
                f"has {config.channels}; correct amplifier.channels or amplifier.inputs"
            )
    return sites


def site_widths(config: Config, models: Sequence[AnyModel] = ()) -> list[int]:
    """The channels of each site: its model's, or what a fitting would take."""
    unfitted = [config.amplifier.channels_per_site or 1] * len(config.model)
    return [model.n_channels for model in models] or unfitted


def used_columns(config: Config, models: Sequence[AnyModel] = ()) -> list[int]:
    return [k for site in site_columns(config.amplifier, site_widths(config, models)) for k in site]


def open_stores(config: Config) -> list[ModelStore]:
    """With their fitted models read, so it raises if one is missing or damaged."""
    return [store for path in config.model if (store := ModelStore(Path(path))).fitted]


def load_models(config: Config, stores: Sequence[ModelStore] = ()) -> list[AnyModel]:
    """The configured models with what they have learned, once they are known to suit the amplifier."""
    stores = stores or open_stores(config)
    learns = config.learn and can_learn([stores[0].fitted], config.method)
    models = [store.latest() if learns else store.fitted for store in stores]
    check_suited(config, models)
    return models


def check_suited(config: Config, models: Sequence[AnyModel]) -> None:
    for path, model in zip(config.model, models, strict=True):
        if (width := config.amplifier.channels_per_site) and width != model.n_channels:
            raise InputError(
                f"{path} has {model.n_channels} channels, and the amplifier gives each site {width}; "
                "correct the amplifier's settings, or calibrate again"
            )
        if (counts_of := config.amplifier.counts_of) != model.counts_of:
            scale = "set amplifier.microvolts_per_count" if model.physical else "go back to that"
            raise InputError(
                f"{path} is in {_scale(model.counts_of, model.physical)}, and the amplifier gives "
                f"{_scale(counts_of, True)}; {scale}, or run `myoedge calibrate -c`"
            )
        if not (model.physical or counts_of):
            raise InputError(
                f"{path} comes from a recording with no physical unit, so its scale is unknown; "
                "calibrate with --unit, or with -c"
            )
    site_columns(config.amplifier, [model.n_channels for model in models])
    check_models(models, config.amplifier.rate_hz, config.method)
    wired_functions(config, models)
    names = (*(models[0].functions.names if models[0].functions else ()), *site_names(len(models)))
    if unknown := [name for name, _ in config.control.gains if name not in names]:
        raise InputError(
            f"control.gains names {unknown[0]}, which is no effort; use {', '.join(names)}"
        )


def _scale(counts_of: str, physical: bool) -> str:
    return f"the counts of a {counts_of}" if counts_of else "µV" if physical else "no known unit"


def as_configured(config: Config, models: Sequence[AnyModel]) -> list[AnyModel]:
    """`control.simultaneous` overrides what the fitting of a model of amplitudes decided."""

    def allowing(model: AnyModel) -> AnyModel:
        if not (config.control.simultaneous and model.functions and model.functions.patterns):
            return model
        patterns = replace(model.functions.patterns, simultaneous=True)
        return replace(model, functions=replace(model.functions, patterns=patterns))

    return [allowing(model) for model in models]


def wired_functions(config: Config, models: Sequence[AnyModel]) -> dict[str, str]:
    """The action of each function that moves the hand. None, if the sites' pooled units do."""
    control, functions, source = config.control, models[0].functions, config.model[0]
    if control.controller and functions and len(control.site_actions) < 2:
        return {name: dict(control.functions).get(name, name) for name in functions.names}
    if (control.site_actions or control.controller) and models[0].has_units:
        return {}
    if not functions:
        raise InputError(
            f"{source} has no functions; fit some with `myoedge calibrate -c`, or change control.mode"
        )
    names = functions.names
    wired = dict(control.functions) or {name: name for name in names if name in ACTIONS}
    if missing := [name for name in wired if name not in names]:
        raise InputError(
            f"{source} has the functions {', '.join(names)}, and not {missing[0]}; "
            "correct control.functions, or calibrate again"
        )
    by_action = {action: name for name, action in wired.items()}
    if needed := control.site_actions:  # amplitudes: the first closes, unless it is said otherwise
        by_action.setdefault("close", names[0])
        wired = {by_action[action]: action for action in needed if action in by_action}
        wired = wired if len(wired) == len(needed) else {}
    if not wired or ("open" in wired.values() and "close" not in wired.values()):
        raise InputError(
            f"the functions of {source} ({', '.join(names)}) lack actions for this mode; "
            f'give them some, as in control.functions = {{"{names[0]}" = "close"}}'
        )
    return wired
