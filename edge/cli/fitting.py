"""calibrate -c: fitting a wearer, with prompts."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from rich.console import RenderableType

from edge.base.atomic import check_writable, together
from edge.base.errors import InputError
from edge.base.prompts import REST, Prompt
from edge.base.recording import Recording
from edge.cli.output import console, progress_bar, report
from edge.config.fitting import FittingPlan
from edge.config.settings import Config, load_config
from edge.config.sites import load_models, site_columns, site_widths, used_columns
from edge.decode.model_file import model_bytes
from edge.decode.store import ModelStore, replacing
from edge.fit.wearer import fit_wearer
from edge.lab.capture import capture
from edge.lab.tables import function_lines, model_lines
from edge.page.facts import function_facts, unit_facts
from edge.runtime.devices.openers import amplifier_opener

MUSCLES = {"close": "the flexor", "open": "the extensor"}


def calibrate_wearer(args: Namespace) -> None:
    config = load_config(args.config)
    if (
        args.spikes
        or args.prompts
        or args.earlier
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
    config = replace(
        config, amplifier=amplifier_opener(config.amplifier, used_columns(config)).probed()
    )
    earlier = load_models(config) if args.refit else []
    plan = FittingPlan(
        config.amplifier,
        site_columns(config.amplifier, site_widths(config, earlier)),
        args.intramuscular,
        _functions(config, args.amplitudes),
        pooled=bool(config.control.site_actions) and not args.amplitudes,
        amplitudes=args.amplitudes,
        hold_s=args.hold,
        mains_hz=args.mains,
        simultaneous=args.simultaneous or config.control.simultaneous,
        earlier=earlier,
    )
    whole = _prompt(plan)
    with progress_bar("calibrating") as advance:
        models = fit_wearer(plan, whole, advance)
    with together():
        kept = [ModelStore(path).keep_previous() for path in paths]
    journal = None if args.output else config.journal
    with replacing(dict(zip(paths, map(model_bytes, models), strict=True)), journal):
        pass
    facts = [
        {
            "model": str(path),
            "previous": previous and str(previous),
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


def _functions(config: Config, amplitudes: bool) -> dict[str, str]:
    """What to prompt for, with each one's action."""
    control, named = config.control, dict(config.control.functions)
    if named and (amplitudes or not control.site_actions):
        return named
    names = {action: name for name, action in named.items()}
    return {names.get(action, action): action for action in control.usual_actions}


def _words(plan: FittingPlan, prompt: Prompt) -> str:
    if prompt.name == REST:
        words = "Rest: relax completely"
    elif prompt.start_level < prompt.end_level:
        what = f"do {prompt.name.upper()}"
        if plan.pooled:
            alone = len(plan.functions) == 1
            what = f"tighten {'the muscle' if alone else MUSCLES[plan.functions[prompt.name]]}"
        words = f"Ramp: {what} slowly, to a comfortable effort"
    elif plan.earlier:
        words = f"Hold: do {prompt.name.upper()} at a comfortable effort"
    else:
        words = "Hold: keep that effort steady"
    return f"{words} ({prompt.duration_s:g} s)"


def _prompt(plan: FittingPlan) -> Recording:
    waiting = plan.prompts

    def keep_going(done_s: float) -> bool:
        if waiting and done_s > waiting[0].onset_s:
            console(stderr=True).print(_words(plan, waiting.pop(0)), style="bold", markup=False)
        return True

    taken = capture(plan.amplifier, plan.columns, waiting[-1].stop_s, keep_going)
    taken.require_whole()
    console(stderr=True).print("Done: relax", style="bold")
    return taken.recording
