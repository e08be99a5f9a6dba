"""calibrate -c: fitting a wearer, with prompts."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from rich.console import RenderableType

from edge.base.atomic import check_writable, together
from edge.base.errors import InputError
from edge.base.prompts import REST, Prompt, in_turn
from edge.base.recording import Recording
from edge.cli.output import console, progress_bar, report
from edge.config.settings import Config, load_config
from edge.config.sites import site_columns, site_widths, used_columns
from edge.decode.kind import Fitting
from edge.decode.model import AnyModel
from edge.decode.model_file import model_bytes
from edge.decode.store import copy_file, replacing
from edge.fit.calibrate import calibrate_functions
from edge.fit.wearer import (
    FUNCTION_HOLD_S,
    HOLD_S,
    RAMP_S,
    REST_S,
    fit_muscle,
    split_sites,
)
from edge.lab.capture import capture
from edge.lab.tables import function_facts, function_lines, model_lines, unit_facts
from edge.runtime.devices.probe import probed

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
    config = replace(config, amplifier=probed(config.amplifier, used_columns(config)))
    sites = site_columns(config.amplifier, site_widths(config))
    if names := _functions(config, args.amplitudes):
        models = _fit_functions(config, sites, names, args)
    else:
        models = _fit_sites(config, sites, args)
    with together():
        kept = [_keep_previous(path) for path in paths]
    journal = None if args.output else config.journal
    with replacing(dict(zip(paths, map(model_bytes, models), strict=True)), journal):
        pass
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
    return split_sites(taken.recording, sites, intramuscular)


def _fit_site(recording: Recording, mains_hz: float | None) -> AnyModel:
    with progress_bar("calibrating") as advance:
        return fit_muscle(recording, mains_hz, advance)


def _keep_previous(path: Path) -> str | None:
    if not path.exists():
        return None
    previous = path.with_suffix(".previous" + path.suffix)
    copy_file(path, previous)
    return str(previous)
