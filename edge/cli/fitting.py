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
from edge.decomposition.calibrate import calibrate
from edge.decomposition.offline import decompose
from edge.devices.capture import capture
from edge.devices.sites import site_columns
from edge.electrodes.common.model import AnyModel
from edge.electrodes.history import copy_file, replace_model
from edge.errors import InputError
from edge.formats.files import check_writable
from edge.formats.recording import Recording
from edge.views.tables import unit_facts, unit_table

log = logging.getLogger(__name__)

REST_S = 3.0
RAMP_S = 3.0


def fit_wearer(args: Namespace) -> None:
    config = load_config(args.config)
    if args.spikes or args.channel or args.rate or args.unit or args.start or args.stop:
        raise InputError(
            "with -c the configuration describes the signal; drop the flags meant for REC"
        )
    if args.output and len(config.model) > 1:
        raise InputError("-o names one model, and the configuration has several; drop -o")
    paths = [args.output] if args.output else [Path(model) for model in config.model]
    for path in paths:
        check_writable(path, args.config)
    sites = site_columns(config.amplifier, [config.amplifier.channels_per_site or 1] * len(paths))
    if config.control.mode == "two-site":  # each in turn, which sets its own range
        turns = zip(sites, ("the flexor", "the extensor"), strict=True)
        recordings = [_prompt(config, [site], muscle, args.hold)[0] for site, muscle in turns]
    else:
        recordings = _prompt(config, sites, "the muscle", args.hold)
    models = [
        _fit_site(replace(recording, intramuscular=args.intramuscular), args.mains)
        for recording in recordings
    ]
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
        shown += [unit_table(model), f"{len(model.units)} units written to {path}{also}"]
    report(args, {**facts[0], "sites": facts}, *shown)


def _prompt(config: Config, sites: list[range], muscle: str, hold_s: float) -> list[Recording]:
    """One rest, ramp and hold, as each site heard it."""
    prompts = [
        (0.0, f"Rest: relax completely ({REST_S:g} s)"),
        (REST_S, f"Ramp: tighten {muscle} slowly, to a comfortable effort ({RAMP_S:g} s)"),
        (REST_S + RAMP_S, f"Hold: keep that effort steady ({hold_s:g} s)"),
    ]

    def keep_going(done_s: float) -> bool:
        if prompts and done_s > prompts[0][0]:
            console(stderr=True).print(prompts.pop(0)[1], style="bold")
        return True

    columns = [column for site in sites for column in site]
    taken = capture(config.amplifier, columns, REST_S + RAMP_S + hold_s, keep_going)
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
