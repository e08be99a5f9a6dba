"""simulate and emulate."""

import time
from argparse import Namespace

from edge.cli.analyse import open_recording
from edge.cli.output import report
from edge.errors import InputError
from edge.formats.eaf import write_eaf
from edge.formats.files import check_writable
from edge.formats.wfdb import check_record_name, write_wfdb
from edge.rig.rig import MARK, SPIKERBOX_CHANNELS, Rig
from edge.service.host import caught_signals
from edge.simulation import pool
from edge.simulation.grid import condition, simulate_grid
from edge.simulation.needle import Muscle, simulate_needle

REST_S = 4.0


def simulate(args: Namespace) -> None:
    path = args.output if args.output.suffix else args.output.with_suffix(".hea")
    check_record_name(path)
    check_writable(path)
    if args.grid:
        profiles = condition(args.grid, args.duration, args.excitation / 100)
        made = simulate_grid(*profiles, snr_db=args.snr, seed=args.seed)
    else:
        muscle = Muscle(args.units, args.small_units, args.background_units, args.look_alikes)
        effort = getattr(pool, args.effort)(args.duration)
        made = simulate_needle(effort, muscle, seed=args.seed, rate_hz=args.rate)
    write_wfdb(path, made.recording, max(0.1, float(abs(made.recording.samples).max()) / 32000))
    write_eaf(path.with_suffix(".eaf"), made.reference)
    write_eaf(path.with_suffix(".all.eaf"), made.visible)
    n_units = len(made.reference.trains())
    facts = {"recording": str(path), "reference": str(path.with_suffix(".eaf"))}
    report(
        args,
        {**facts, "signal_s": args.duration, "units": n_units, "spikes": len(made.reference)},
        f"{args.duration:g} s written to {path}, and {len(made.reference)} discharges of "
        f"{n_units} units to {facts['reference']}",
    )


def emulate(args: Namespace) -> None:
    if args.recording:
        recording = open_recording(args, args.recording)
    else:
        recording = simulate_needle(pool.steady(16), seed=args.seed).recording
    if args.amplifier == "spikerbox" and len(recording.channel_names) > SPIKERBOX_CHANNELS:
        raise InputError(
            f"a SpikerBox has at most {SPIKERBOX_CHANNELS} channels; pick one with --channel"
        )
    rig = Rig(
        args.folder, recording, kind=args.amplifier, homed=not args.unhomed, homing_s=args.homing
    )
    config = rig.config_path
    try:
        args.folder.mkdir(parents=True, exist_ok=True)
        if config.exists() and not config.read_bytes().startswith(MARK.encode()):
            raise InputError(f"{config} is not the emulator's own; name another folder")
        with caught_signals() as caught, rig:
            rig.configure()
            rested = rig.wearer.shape(rig.samples, rest_before=round(REST_S * rig.rate_hz))
            rig.wearer.play(rested, looping=True)
            report(
                args,
                {"config": str(config), **rig.settings()},
                f"A {rig.kind} plays {REST_S:g} s of rest and {recording.duration_s:g} s of signal "
                f"in a loop, and a hand listens. Ctrl-C stops both. In another terminal:",
                f"  myoedge calibrate -c {config}\n  myoedge run -c {config}",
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
