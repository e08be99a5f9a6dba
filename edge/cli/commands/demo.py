"""myoedge demo: the whole product on emulated devices."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.cli.demo_views import OpenPage, Views
from edge.cli.flags import SEED, web_flag
from edge.cli.inputs import open_recording, reference_beside
from edge.cli.journey import VISITOR, Journey
from edge.cli.lab_flags import contacts_flag, hand_flag, object_flag, recording_flags
from edge.cli.output import console, progress_bar, report
from edge.cli.simulated import simulated
from edge.cli.two_functions import show_two_functions
from edge.control.grasps import GRASPS
from edge.fit.calibrate import calibrate
from edge.lab.rig.live_run import Outcome, play_live
from edge.lab.rig.objects import in_reach
from edge.lab.scoring import score
from edge.lab.simulation import pool
from edge.lab.tables import unit_table
from edge.page.web.page import listen
from edge.runtime.devices.openers import require_library
from edge.runtime.host import caught_signals

CALIBRATION_S = 10.0


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--recording", metavar="REC", type=Path, help="play this, not a simulation")
    recording_flags(parser)
    parser.add_argument("--grasp", choices=GRASPS, default="cylindrical")
    parser.add_argument(
        "--mode",
        choices=("proportional", "latch", "functions"),
        help="default: proportional, and then functions",
    )
    contacts_flag(parser)
    hand_flag(parser, "the kind of hand")
    object_flag(parser, "soft")
    web_flag(parser)
    parser.add_argument("--seed", type=SEED, default=0, help="of the simulation")


def run(args: Namespace) -> int:
    require_library(args.hand)
    listener = listen(args.web) if args.web else None
    if args.mode == "functions" and (args.recording or args.contacts):
        raise InputError(
            "the functions are shown on one simulated wire; drop --recording and --contacts"
        )
    facts, lines, outcomes = dict[str, Any](), list[str](), []
    with caught_signals() as caught:
        journey = Journey(listener, caught, args.hand) if listener else None
        page = journey.page if journey else None
        chosen = args.mode or args.recording or args.contacts
        # Only a person at a terminal is waited for, and never a script.
        waits = journey and os.isatty(0) and os.isatty(2) and not (chosen or args.json)
        if args.mode != "functions" and not waits:
            outcome, facts, lines = _pick_up(args, page, caught)
            outcomes.append(outcome)
        if (args.mode == "functions" or not chosen) and not (caught or waits):
            outcome, facts["functions"], more = show_two_functions(
                args.seed, args.hand, page, caught
            )
            outcomes, lines = [*outcomes, outcome], lines + more
        if journey and (waits or caught == [VISITOR]):
            stopped = journey.serve(args.seed, args.contacts or 1)
            report(args, {"motors_stopped": stopped})
            return int(not stopped)
    if caught:
        raise KeyboardInterrupt
    report(args, facts, *lines)
    return int(not all(outcome.armed and outcome.stopped for outcome in outcomes))


def _pick_up(
    args: Namespace, page: OpenPage | None, signals: list[str]
) -> tuple[Outcome, dict[str, Any], list[str]]:
    training, played, reference, unseen_s = _material(args)
    with progress_bar("calibrating") as advance:
        model = calibrate(training, progress=advance)
    console(stderr=True).print(unit_table(model))
    views, has_object = Views(page), args.object != "none" and args.hand != "none"
    outcome = play_live(
        played,
        model,
        settings={"control": {"grasp": args.grasp, "mode": args.mode or "proportional"}},
        observers=views.observers,
        watch=views.watch,
        signals=signals,
        thing=in_reach(args.object, args.grasp) if has_object else None,
        hand=args.hand,
    )
    facts, lines = _summary(outcome, reference, unseen_s)
    if has_object:
        facts["object"] = {
            "held_s": outcome.held_s,
            "most_force": outcome.most_force,
            "crushed": outcome.crushed,
        }
        lines.append(
            f"Object:   a {args.object} one was held for {outcome.held_s:.1f} s, with up to "
            f"{outcome.most_force:.0%} of the full force{', and CRUSHED' * outcome.crushed}"
        )
    return outcome, {"units": len(model.units), **facts}, lines


def _material(args: Namespace) -> tuple[Recording, Recording, Spikes | None, float]:
    """What to calibrate on, what to play, its reference, and from when it is new to the model."""
    if not args.recording:
        training = simulated(args, pool.steady(CALIBRATION_S)).recording
        played = simulated(args, pool.grasps(15))
        return training, played.recording, played.reference, 0.0
    recording = open_recording(args, args.recording)
    split_s = min(CALIBRATION_S, recording.duration_s / 2)
    start_s = max(split_s - 5, 0) if recording.is_grid else 0  # such files begin with a ramp
    split_s += start_s
    return recording.between(start_s, split_s), recording, reference_beside(args.recording), split_s


def _summary(
    outcome: Outcome, reference: Spikes | None, unseen_s: float
) -> tuple[dict[str, Any], list[str]]:
    latency = outcome.status.latency_ms
    facts: dict[str, Any] = {
        "spikes": len(outcome.spikes),
        "sensitivity": None,
        "predictivity": None,
    }
    facts |= {"latency_ms": latency, "faults": outcome.faults, "motors_stopped": outcome.stopped}
    facts |= {"most_closed": outcome.most_closed, "closed_at_end": outcome.closed_at_end}
    lines = [
        f"Accuracy: not measured on these {len(outcome.spikes)} discharges, for want of a reference .eaf"
    ]
    if reference is not None and len(reference.between(unseen_s)):
        result = score(outcome.spikes, reference, start_s=unseen_s, max_lag_s=0.02)
        facts |= {"sensitivity": result.sensitivity, "predictivity": result.predictivity}
        lines = [
            f"Accuracy: sensitivity {result.sensitivity:.1f}%, predictivity "
            f"{result.predictivity:.1f}%, on signal that calibration had not seen"
        ]
    if latency:
        lines.append(
            f"Latency:  {latency['median']:.0f} ms from a waveform's peak to the hand's frame "
            f"({latency['p99']:.0f} ms at the 99th percentile)"
        )
    lines.append(
        f"Hand:     the index closed to {outcome.most_closed:.0%} and ended at "
        f"{outcome.closed_at_end:.0%}; motors {'stopped' if outcome.stopped else 'NOT stopped'}"
    )
    lines += [f"Fault:    {fault}" for fault in dict.fromkeys(outcome.faults)]
    return facts, lines
