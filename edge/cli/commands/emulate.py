"""myoedge emulate."""

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.base.errors import InputError
from edge.base.recording import MAX_NEEDLES
from edge.cli.flags import SECONDS, SEED, bounded
from edge.cli.inputs import open_recording
from edge.cli.lab_flags import contacts_flag, hand_flag, object_flag, recording_flags
from edge.cli.output import report
from edge.cli.simulated import simulated
from edge.lab.rig.objects import in_reach
from edge.lab.rig.rig import MARK, SPIKERBOX_CHANNELS, Rig
from edge.lab.simulation import pool
from edge.runtime.host import caught_signals
from firmware_bridge.hand import HANDS
from firmware_bridge.wearable.codec import WEARABLES

REST_S = 4.0


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("emulated"),
        help="gets the ports and myoedge.toml (default: emulated)",
    )
    parser.add_argument(
        "--recording", metavar="REC", type=Path, help="loop this between rests, not a simulation"
    )
    recording_flags(parser)
    parser.add_argument(
        "--amplifier",
        choices=("spikerbox", "quattrocento", *WEARABLES),
        help="default: by the channel count",
    )
    contacts_flag(parser)
    hand_flag(parser, "the kind of hand")
    object_flag(parser, "none")
    parser.add_argument("--unhomed", action="store_true", help="start the hand as after power-up")
    parser.add_argument(
        "--homing",
        metavar="S",
        type=bounded(float, 0.1, 600),
        default=30.0,
        help="how long homing takes",
    )
    parser.add_argument("--duration", metavar="S", type=SECONDS, help="stop by itself")
    parser.add_argument("--seed", type=SEED, default=0, help="of the simulation")


def run(args: Namespace) -> None:
    if args.recording:
        recording = open_recording(args, args.recording)
    else:
        recording = simulated(args, pool.steady(16)).recording
    if args.amplifier == "spikerbox" and len(recording.channel_names) > SPIKERBOX_CHANNELS:
        raise InputError(
            f"a SpikerBox has at most {SPIKERBOX_CHANNELS} channels; pick one with --channel"
        )
    if worn := WEARABLES.get(args.amplifier):
        if not args.recording:
            raise InputError(
                f"a {args.amplifier} is too slow for a needle; give a surface --recording"
            )
        if len(recording.channel_names) > worn.sizes[-1]:
            raise InputError(
                f"a {args.amplifier} has {worn.sizes[-1]} channels; pick some with --channel"
            )
    rig = Rig(
        args.folder,
        recording,
        kind=args.amplifier,
        hand=args.hand,
        homed=not args.unhomed,
        homing_s=args.homing,
    )
    if args.object != "none" and HANDS[args.hand].port:
        rig.hand.firmware.thing = in_reach(args.object, "cylindrical")
    config = rig.config_path
    flag = " --intramuscular" * (
        recording.intramuscular and len(recording.channel_names) > MAX_NEEDLES
    )
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        if config.exists() and not config.read_bytes().startswith(MARK.encode()):
            raise InputError(f"{config} is not the emulator's own; name another folder")
        with caught_signals() as caught, rig:
            own = {} if HANDS[args.hand].port else {"hand": {"object": args.object}}
            rig.configure({"amplifier": {"channels_per_site": len(recording.channel_names)}, **own})
            rested = rig.wearer.shape(rig.samples, rest_before=round(REST_S * rig.rate_hz))
            rig.wearer.play(rested, looping=True)
            report(
                args,
                {"config": str(config), **rig.settings()},
                f"A {rig.kind} plays {REST_S:g} s of rest and {recording.duration_s:g} s of signal "
                f"in a loop, for {HANDS[args.hand].title}. Ctrl-C stops both. In another terminal:",
                f"  myoedge calibrate -c {config}{flag}\n  myoedge run -c {config}",
            )
            deadline_s = time.monotonic() + (
                float("inf") if args.duration is None else args.duration
            )
            while not caught and time.monotonic() < deadline_s:
                time.sleep(0.05)
    except OSError as error:
        raise InputError(
            f"cannot make the ports in {args.folder} ({error.strerror}); name another folder"
        ) from None
