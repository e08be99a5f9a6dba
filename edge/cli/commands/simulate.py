"""myoedge simulate."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.base.recording import check_size
from edge.base.wfdb import check_record_name, write_wfdb
from edge.cli.flags import SEED, bounded
from edge.cli.lab_flags import contacts_flag, output_flag
from edge.cli.output import report
from edge.lab.formats.eaf import write_eaf
from edge.lab.formats.keeping import check_outputs, make_room_for_record, make_room_for_spikes
from edge.lab.formats.marks import annotations_of, is_own_simulation
from edge.lab.simulation import pool
from edge.lab.simulation.grid import condition, simulate_grid
from edge.lab.simulation.needle import LIFELIKE, Muscle, simulate_needle
from edge.lab.simulation.wires import Electrode, simulate_wires


def add_flags(parser: ArgumentParser) -> None:
    output_flag(parser, "REC.hea")
    parser.add_argument("--duration", metavar="S", type=bounded(float, 0.1, 3600), default=30.0)
    parser.add_argument("--effort", choices=("steady", "grasps"), default="steady")
    parser.add_argument(
        "--units", metavar="N", type=bounded(int, 1, 24), default=6, help="clear units"
    )
    parser.add_argument("--small-units", metavar="N", type=bounded(int, 0, 40), default=4)
    parser.add_argument("--background-units", metavar="N", type=bounded(int, 0, 300), default=40)
    parser.add_argument("--rate", metavar="HZ", type=bounded(float, 4000, 50000), default=10000.0)
    parser.add_argument(
        "--look-alikes",
        metavar="N",
        type=bounded(int, 0, 12),
        default=0,
        help="pairs among the clear units",
    )
    parser.add_argument(
        "--lifelike",
        action="store_true",
        help="units of one shape, whose sizes drift and whose rhythm is loose",
    )
    parser.add_argument("--seed", type=SEED, default=0)
    wires = parser.add_argument_group("contacts with places among the fibres, which set the units")
    contacts_flag(wires)
    wires.add_argument("--spacing", metavar="MM", type=bounded(float, 0.05, 2), default=0.25)
    wires.add_argument(
        "--bipolar", action="store_true", help="differences of neighbouring contacts"
    )
    wires.add_argument(
        "--move", metavar="MM", type=bounded(float, 0, 1), default=0.0, help="slide them sideways"
    )
    wires.add_argument("--move-at", metavar="S", type=bounded(float, 0), default=10.0)
    grid = parser.add_argument_group("a 64-channel surface grid at 2048 Hz, instead of a needle")
    grid.add_argument(
        "--grid",
        nargs="?",
        const="constant",
        choices=("constant", "varying", "stretching"),
        help="what changes after the first 10 s",
    )
    grid.add_argument("--snr", metavar="DB", type=bounded(float, 10, 30), default=20.0)
    grid.add_argument("--excitation", metavar="PERCENT", type=bounded(float, 2, 100), default=10.0)


def run(args: Namespace) -> None:
    path = args.output if args.output.suffix else args.output.with_suffix(".hea")
    check_record_name(path)
    annotations = annotations_of(path)
    check_outputs([path, path.with_suffix(".dat"), *annotations], [])
    if (args.grid and args.contacts) or ((args.bipolar or args.move) and not args.contacts):
        raise InputError("--bipolar and --move go with --contacts, and --grid does not; choose one")
    if args.lifelike and (args.grid or args.contacts):
        raise InputError("--lifelike is for a needle; drop it, or drop --grid and --contacts")
    if args.contacts:
        check_size("the simulation", round(args.duration * args.rate), args.contacts)
        electrode = Electrode(args.contacts, args.spacing, args.bipolar, args.move, args.move_at)
        effort = getattr(pool, args.effort)(args.duration)
        made = simulate_wires(effort, electrode, seed=args.seed, rate_hz=args.rate)
    elif args.grid:
        profiles = condition(args.grid, args.duration, args.excitation / 100)
        made = simulate_grid(*profiles, snr_db=args.snr, seed=args.seed)
    else:
        muscle = replace(
            LIFELIKE if args.lifelike else Muscle(),
            n_clear=args.units,
            n_small=args.small_units,
            n_background=args.background_units,
            n_look_alike=args.look_alikes,
        )
        effort = getattr(pool, args.effort)(args.duration)
        made = simulate_needle(effort, muscle, seed=args.seed, rate_hz=args.rate)
    uv_per_count = max(0.1, float(abs(made.recording.samples).max()) / 32000)
    with before_replacing(make_room_for_record, path, is_own_simulation):
        write_wfdb(path, made.recording, uv_per_count, simulated=True)
    for annotation, spikes in zip(annotations, (made.reference, made.visible), strict=True):
        with before_replacing(make_room_for_spikes, annotation):
            write_eaf(annotation, spikes)
    n_units = len(made.reference.trains())
    facts = {"recording": str(path), "reference": str(path.with_suffix(".eaf"))}
    report(
        args,
        {**facts, "signal_s": args.duration, "units": n_units, "spikes": len(made.reference)},
        f"{args.duration:g} s written to {path}, and {len(made.reference)} discharges of "
        f"{n_units} units to {facts['reference']}",
    )
