"""myoedge calibrate."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.cli.fitting import calibrate_wearer
from edge.cli.flags import bounded, config_flag
from edge.cli.inputs import open_recording
from edge.cli.lab_flags import output_flag, recording_flags, span_flags
from edge.cli.output import progress_bar, report
from edge.decode.model_file import load_model
from edge.decode.store import ModelStore
from edge.fit.calibrate import calibrate
from edge.fit.needle.lineage import similarities
from edge.lab.formats.keeping import check_outputs, make_room_for_model
from edge.lab.formats.prompts import read_prompts
from edge.lab.formats.read import read_spikes
from edge.lab.tables import function_lines, match_lines, model_lines
from edge.page.facts import function_facts, unit_facts


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("recording", metavar="REC", type=Path, nargs="?")
    output_flag(parser, "MODEL.npz", required=False)
    parser.add_argument(
        "--mains", type=int, choices=(50, 60), help="for a grid (default: detected)"
    )
    span_flags(parser)
    parser.add_argument(
        "--spikes", metavar="REF.eaf", type=Path, help="known discharges to start from"
    )
    parser.add_argument(
        "--prompts", metavar="PROMPTS.tsv", type=Path, help="which function was asked for, and when"
    )
    parser.add_argument(
        "--amplitudes",
        action="store_true",
        help="follow the channels' amplitudes, and seek no units",
    )
    parser.add_argument(
        "--simultaneous",
        action="store_true",
        help="let amplitudes drive several functions at once, whatever the fitting shows",
    )
    parser.add_argument(
        "--from",
        dest="earlier",
        metavar="OLD.npz",
        type=Path,
        help="keep the numbers of that model's units, or refit its amplitudes",
    )
    recording_flags(parser)
    config_flag(parser, required=False)
    parser.add_argument(
        "--refit", action="store_true", help="with -c: refit the model in use, after a move"
    )
    parser.add_argument(
        "--hold",
        metavar="S",
        type=bounded(float, 3, 20),
        help="with -c: how long a contraction is held (default: 10, or 5 for each function)",
    )


def run(args: Namespace) -> None:
    if args.config and not args.recording:
        return calibrate_wearer(args)
    if args.config or not (args.recording and args.output):
        raise InputError(
            "calibrate needs one source; give REC -o MODEL.npz, or -c CONFIG.toml alone"
        )
    if args.refit:
        raise InputError("--refit goes with -c; for a recording, give --from OLD.npz")
    check_outputs([args.output], [args.recording, args.spikes, args.prompts])
    recording = open_recording(args, args.recording)
    spikes = read_spikes(args.spikes) if args.spikes else None
    prompts = read_prompts(args.prompts) if args.prompts else None
    earlier = load_model(args.earlier) if args.earlier else None
    with progress_bar("calibrating") as advance:
        model = calibrate(
            recording,
            start_s=args.start,
            stop_s=args.stop,
            spikes=spikes,
            mains_hz=args.mains,
            progress=advance,
            prompts=prompts,
            amplitudes=args.amplitudes,
            simultaneous=args.simultaneous,
            earlier=earlier,
        )
    with before_replacing(make_room_for_model, args.output):
        ModelStore(args.output).replace(model)
    facts = {"model": str(args.output), "units": unit_facts(model), "drive_hz": model.drive_hz}
    facts |= function_facts(model)
    lines = [*model_lines(model, args.output), *function_lines(model)]
    if earlier and earlier.has_units:
        alike = {unit: round(one, 3) for unit, one in similarities(earlier, model).items()}
        facts["matches"] = [{"unit_id": unit, "similarity": one} for unit, one in alike.items()]
        lines += match_lines(alike, earlier)
    return report(args, facts, *lines)
