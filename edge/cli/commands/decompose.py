"""myoedge decompose."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.cli.flags import PATHS
from edge.cli.inputs import model_for, open_recording
from edge.cli.lab_flags import output_flag, recording_flags
from edge.cli.output import progress_bar, report
from edge.decode.choices import BACKENDS, ESTIMATORS, METHODS
from edge.decode.model import AnyModel
from edge.fit.offline import Decomposition, decompose
from edge.lab.formats.efforts import write_efforts
from edge.lab.formats.keeping import check_outputs, make_room, make_room_for_spikes
from edge.lab.formats.marks import is_own_efforts
from edge.lab.formats.write import check_format, write_spikes
from edge.lab.tables import unit_table
from edge.page.facts import NO_UNITS


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("recording", metavar="REC", type=Path)
    parser.add_argument(
        "-m", "--model", metavar="MODEL.npz", type=Path, help="default: calibrate first"
    )
    output_flag(parser, "SPIKES.tsv")
    parser.add_argument("--method", choices=METHODS, default="default")
    parser.add_argument(
        "--estimator", choices=ESTIMATORS, help="of templates, for yu2019 and yu2022 (default: lms)"
    )
    parser.add_argument(
        "--no-updates", action="store_true", help="keep a grid's vectors as calibrated"
    )
    parser.add_argument(
        "--learn", action="store_true", help="revise the model on the way, as the service does"
    )
    parser.add_argument(
        "--efforts", metavar="EFFORTS.tsv", type=Path, help="also write each function's effort"
    )
    parser.add_argument("--backend", choices=BACKENDS, default="auto")
    parser.add_argument(
        "--paths", metavar="N", type=PATHS, help="the beam's width (default: the method's own)"
    )
    recording_flags(parser)


def run(args: Namespace) -> None:
    check_format(args.output)
    check_outputs([args.output, args.efforts], [args.recording, args.model])
    if args.efforts and args.efforts.resolve() in (
        args.output.resolve(),
        args.output.resolve().with_suffix(".json"),
    ):
        raise InputError(
            f"{args.efforts} is also written by -o; choose another name for the efforts"
        )
    recording = open_recording(args, args.recording)
    model = model_for(args, recording)
    with progress_bar("decomposing") as advance:
        result = decompose(
            recording,
            model,
            n_path=args.paths,
            backend=args.backend,
            method=args.method,
            estimator=args.estimator,
            updates=not args.no_updates,
            learn=args.learn,
            efforts=bool(args.efforts),
            progress=advance,
        )
    with before_replacing(make_room_for_spikes, args.output):
        write_spikes(args.output, result.spikes, recording, result.described, result.confidence)
    if args.efforts:
        rows = np.transpose(list(result.efforts.values()))
        with before_replacing(make_room, args.efforts, is_own_efforts):
            write_efforts(args.efforts, list(result.efforts), rows)
    _summarise(args, recording, result.described, result)


def _summarise(
    args: Namespace, recording: Recording, model: AnyModel, result: Decomposition
) -> None:
    facts = {
        "signal_s": recording.duration_s,
        "decode_s": result.decode_s,
        "units": len(model.units),
        "spikes": len(result.spikes),
        "trusted_units": [unit.unit_id for unit in model.units if unit.trusted],
        "confidence": result.confidence,
        "misfit_s": result.misfit_s,
        "revised_s": result.revised_s,
        "unexplained": round(result.unexplained, 4),
        "delay_p99_ms": 1000 * float(np.quantile(result.delays_s, 0.99))
        if len(result.spikes)
        else None,
        "gaps_s": result.gaps_s.tolist(),
        "backend": result.backend,
        "method": args.method,
        "kind": model.kind,
    }
    summary = (
        f"{len(result.spikes)} discharges of {len(model.units)} units written to {args.output} "
        f"({recording.duration_s / result.decode_s:.0f} times real time, "
        f"{result.unexplained:.0%} of the signal unexplained)"
    )
    lines = [summary if model.has_units else f"{args.output} is empty: {NO_UNITS}"]
    lines += [f"Efforts ({', '.join(result.efforts)}) written to {args.efforts}"] * bool(
        args.efforts
    )
    report(args, facts, *([] if args.model else [unit_table(model)]), *lines)
