"""calibrate -c: fitting a wearer, with prompts."""

import logging
from argparse import Namespace
from collections.abc import Mapping, Sized
from dataclasses import replace
from pathlib import Path

from rich.console import RenderableType

from edge.cli.output import console, progress_bar, report
from edge.config.settings import Config, load_config
from edge.control.effort import name_units
from edge.control.rest import FIRING, MAX_TONIC_SHARE, share_of
from edge.decomposition.calibrate import calibrate, calibrate_functions
from edge.decomposition.offline import decompose
from edge.devices.capture import capture
from edge.devices.sites import site_columns
from edge.electrodes.common.kind import Fitting
from edge.electrodes.common.model import AnyModel
from edge.electrodes.history import copy_file, replace_model
from edge.errors import InputError
from edge.formats.files import check_writable
from edge.formats.prompts import REST, Prompt, in_turn
from edge.formats.recording import Recording
from edge.views.tables import function_facts, function_lines, model_lines, unit_facts

log = logging.getLogger(__name__)

REST_S = 3.0
RAMP_S = 3.0
HOLD_S, FUNCTION_HOLD_S = 10.0, 5.0
MUSCLES = ("the muscle", "the flexor", "the extensor")


def fit_wearer(args: Namespace) -> None:
    config = load_config(args.config)
    if (
        args.spikes
        or args.prompts
        or args.channel
        or args.rate
        or args.unit
        or args.start
        or args.stop
    ):
        raise InputError(
            "with -c the configuration describes the signal; drop the flags meant for REC"
        )
    if args.output and len(config.model) > 1:
        raise InputError("-o names one model, and the configuration has several; drop -o")
    paths = [args.output] if args.output else [Path(model) for model in config.model]
    for path in paths:
        check_writable(path, args.config)
    sites = site_columns(config.amplifier, [config.amplifier.channels_per_site or 1] * len(paths))
    if names := _functions(config, args.amplitudes):
        models = _fit_functions(config, sites, names, args)
    else:
        models = _fit_sites(config, sites, args)
    kept = [_keep_previous(path) for path in paths]
    for model, path in zip(models, paths, strict=True):
        replace_model(model, path)
    facts = [
        {
            "model": str(path),
            "previous": previous,
            "units": unit_facts(model),
            "drive_hz": model.drive_hz,
        }
        for model, path, previous in zip(models, paths, kept, strict=True)
    ]
    shown: list[RenderableType] = []
    for model, path, previous in zip(models, paths, kept, strict=True):
        also = f"; the previous model is {previous}" if previous else ""
        shown += model_lines(model, f"{path}{also}")
    report(
        args,
        {**facts[0], **function_facts(models[0]), "sites": facts},
        *shown,
        *function_lines(models[0]),
    )


def _functions(config: Config, amplitudes: bool) -> list[str]:
    """What to prompt for, unless the mode needs no more than each site's pooled units."""
    mode, named = config.control.mode, [name for name, _ in config.control.functions]
    if mode == "functions":
        return named or ["close", "open"]
    return (named or ["close", "open"][: 1 + (mode == "two-site")]) if amplitudes else []


def _fit_functions(
    config: Config, sites: list[range], names: list[str], args: Namespace
) -> list[AnyModel]:
    prompts = in_turn(names, REST_S, RAMP_S, args.hold or FUNCTION_HOLD_S)
    recordings = _prompt(config, sites, prompts, args.intramuscular)
    with progress_bar("calibrating") as advance:
        return calibrate_functions(
            recordings, prompts, Fitting(None, args.mains, advance), args.amplitudes
        )


def _fit_sites(config: Config, sites: list[range], args: Namespace) -> list[AnyModel]:
    def record(own: list[range], muscle: str) -> list[Recording]:
        prompts = in_turn([muscle], REST_S, RAMP_S, args.hold or HOLD_S)[:-1]
        return _prompt(config, own, prompts, args.intramuscular)

    if config.control.mode == "two-site":  # each in turn, which sets its own range
        recordings = [*record(sites[:1], MUSCLES[1]), *record(sites[1:], MUSCLES[2])]
    else:
        recordings = record(sites, MUSCLES[0])
    try:
        return [_fit_site(recording, args.mains) for recording in recordings]
    except InputError as error:
        raise InputError(f"{error}, or for electrodes on the skin add --amplitudes") from None


def _words(prompt: Prompt) -> str:
    if prompt.name == REST:
        words = "Rest: relax completely"
    elif prompt.start_level < prompt.end_level:
        what = f"tighten {prompt.name}" if prompt.name in MUSCLES else f"do {prompt.name.upper()}"
        words = f"Ramp: {what} slowly, to a comfortable effort"
    else:
        words = "Hold: keep that effort steady"
    return f"{words} ({prompt.duration_s:g} s)"


def _prompt(
    config: Config, sites: list[range], prompts: list[Prompt], intramuscular: bool
) -> list[Recording]:
    """Those prompts, as each site heard them."""
    waiting = list(prompts)

    def keep_going(done_s: float) -> bool:
        if waiting and done_s > waiting[0].onset_s:
            console(stderr=True).print(_words(waiting.pop(0)), style="bold", markup=False)
        return True

    columns = [column for site in sites for column in site]
    taken = capture(config.amplifier, columns, prompts[-1].stop_s, keep_going)
    taken.require_whole()
    console(stderr=True).print("Done: relax", style="bold")
    whole, recordings, at = taken.recording, [], 0
    for site in sites:
        part = slice(at, at := at + len(site))
        name = f"the signal of input {site.start}"
        recordings.append(
            replace(
                whole,
                samples=whole.samples[:, part],
                channel_names=whole.channel_names[part],
                name=name,
                intramuscular=intramuscular,
            )
        )
    return recordings


def _fit_site(recording: Recording, mains_hz: float | None) -> AnyModel:
    with progress_bar("calibrating") as advance:
        model = calibrate(
            recording, start_s=REST_S + RAMP_S / 2, mains_hz=mains_hz, progress=advance
        )
    at_rest = decompose(recording, model, backend="cpu").spikes.between(REST_S / 3, REST_S)
    return _with_rest_level(model, at_rest.trains(), 2 * REST_S / 3)


def _with_rest_level(model: AnyModel, trains: Mapping[int, Sized], rest_s: float) -> AnyModel:
    tonic = frozenset(u for u in model.driving_ids if len(trains.get(u, ())) >= FIRING * rest_s)
    if share_of(model, tonic) > MAX_TONIC_SHARE:
        log.warning("the muscle was active during the rest; the hand arms only once it relaxes")
        return model
    if tonic:
        log.info("the rest level includes %s, which will not move the hand", name_units(tonic))
    units = tuple(replace(unit, tonic=unit.unit_id in tonic) for unit in model.all_units)
    return replace(model, all_units=units)


def _keep_previous(path: Path) -> str | None:
    if not path.exists():
        return None
    previous = path.with_suffix(".previous" + path.suffix)
    copy_file(path, previous)
    return str(previous)
