"""myoedge hand home, stop and pose."""

import logging
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from edge.base.errors import InputError
from edge.base.faults import Fault
from edge.cli.flags import bounded, config_flag
from edge.cli.output import report
from edge.config.settings import HandConfig, SafetyConfig, load_config, load_hand
from edge.control.grasps import GESTURES, GRASPS, pose_of
from edge.control.intent import HandState
from edge.control.motion import Motion, fractions, safe_pose
from edge.runtime.devices.hand_session import HOMING_TIMEOUT_S
from edge.runtime.devices.openers import HandOpener
from edge.runtime.host import caught_signals
from firmware_bridge.errors import ReplyError
from firmware_bridge.hand import HANDS, JOINT_NAMES, N_JOINTS, RANGES, USUAL_HAND, Hand

log = logging.getLogger(__name__)

TRIES = 3
_PERIOD_S = 0.01
_ARRIVED = 0.08  # of a joint's range; a joint stuck further away counts as blocked


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("action", choices=("home", "stop", "pose"))
    parser.add_argument(
        "pose",
        nargs="?",
        metavar="POSE",
        choices=[*GESTURES, *GRASPS],
        help="for pose: %(choices)s",
    )
    parser.add_argument(
        "--closure",
        metavar="X",
        type=bounded(float, 0, 1),
        default=1.0,
        help="of a grasp, from 0 to 1",
    )
    config_flag(parser, required=False)
    parser.add_argument("--port", help="default: the configuration's, or the udev rules'")
    parser.add_argument(
        "--hand", choices=HANDS, help=f"its kind (default: the configuration's, or {USUAL_HAND})"
    )


def run(args: Namespace) -> None:
    if (args.action == "pose") != bool(args.pose):
        poses = ", ".join([*GESTURES, *GRASPS])
        raise InputError(
            f"a pose goes with `hand pose`, and only there; use `hand pose` and one of {poses}"
        )
    config = _configured(args)
    with caught_signals() as caught, closing(HandOpener(config)()) as link:
        if args.action != "stop":
            link.identify(TRIES)
        try:
            if args.action == "home":
                _home(link, caught)
            elif args.action == "pose":
                closure = args.closure if args.pose in GRASPS else 1.0
                _pose(link, args.pose, closure, config, caught)
        finally:
            link.stop_surely()
        if caught and args.action != "stop":
            raise KeyboardInterrupt
        homed, positions = link.is_homed(TRIES), link.positions(TRIES)
    if after_silence := HANDS[config.kind].after_silence:
        log.warning("%s", after_silence)
    where = " ".join(f"{at:.0%}" for at in fractions(positions))
    report(
        args,
        {"homed": homed, "positions": positions},
        "Motors stopped. "
        + (f"The joints stand at {where}." if homed else "The hand is not homed."),
    )


def _configured(args: Namespace) -> HandConfig:
    """The flags lie over the file. With a port given, no mistake in the file prevents a stop."""
    config = HandConfig()
    if args.config and args.pose:
        config = load_config(args.config).hand
    elif args.config:
        with suppress(*[InputError] * bool(args.port)):
            config = load_hand(args.config)
    kind = args.hand or (USUAL_HAND if args.port and not config.port else config.kind)
    configured = config.port if kind == config.kind else ""
    return replace(config, kind=kind, port=args.port or configured or HANDS[kind].port)


def _home(link: Hand, caught: Sequence[str]) -> None:
    if link.is_homed(TRIES):
        log.info("the hand is homed already")
        return
    log.info("homing takes about 30 s, and closes every joint; Ctrl-C aborts it")
    link.start_homing()
    deadline_s = time.monotonic() + HOMING_TIMEOUT_S
    while not caught and not link.is_homed(TRIES):
        if time.monotonic() > deadline_s:
            raise ReplyError(
                "homing did not finish in a minute; clear the hand, and cycle its power"
            )
        time.sleep(0.05)


def _pose(link: Hand, name: str, closure: float, limits: HandConfig, caught: Sequence[str]) -> None:
    """Unless the hand is in that grasp, it opens first. `safe_pose` keeps the thumb out of the way."""
    if not link.is_homed(TRIES):
        raise ReplyError(Fault.NOT_HOMED.value)
    positions = tuple(
        min(max(at, 0), top) for at, top in zip(link.positions(TRIES), RANGES, strict=True)
    )
    link.engage(positions, strengths := [limits.limit] * N_JOINTS, TRIES)
    motion = Motion(positions, limits.speed_counts_per_s)
    present = HandState(fractions(positions)).nearest_grasp(name)
    for path, along in [(present, 0.0)] * (present != name) + [(name, closure)]:
        previous, stage = None, pose_of(path, along)
        while not caught:
            goal = safe_pose(path, along, fractions(positions))
            setpoints = motion.step(goal, positions, _PERIOD_S)
            positions = link.drive(setpoints, strengths, TRIES)
            if blocked := motion.blocked(SafetyConfig().blocked_ms / 1000):
                names = ", ".join(JOINT_NAMES[motor] for motor in blocked)
                raise ReplyError(f"a joint is blocked ({names}); clear the hand")
            error = max(abs(a - b) for a, b in zip(fractions(positions), stage, strict=True))
            if error < _ARRIVED and previous == setpoints:
                break
            previous = setpoints
            time.sleep(_PERIOD_S)
    time.sleep(0.2)  # the last few counts
