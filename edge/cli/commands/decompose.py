"""myoedge decompose."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.base.recording import Recording
from edge.cli.flags import PATHS
from edge.cli.given_model import model_for
from edge.cli.inputs import open_recording, spikes_in
from edge.cli.lab_flags import output_flag, recording_flags, span_flags
from edge.cli.output import progress_bar, report
from edge.decode.choices import BACKENDS, ESTIMATORS, METHODS
from edge.decode.model import AnyModel
from edge.fit.offline import Decomposition, decompose
from edge.lab.formats.efforts import write_efforts
from edge.lab.formats.keeping import check_outputs, make_room, make_room_for_spikes
from edge.lab.formats.marks import is_own_efforts
from edge.lab.formats.write import check_format, write_spikes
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
    parser.add_argument(
        "--spikes",
        metavar="EDITED.tsv",
        type=Path,
        help="convert these discharges, and decode nothing",
    )
    span_flags(parser)
    recording_flags(parser)


def run(args: Namespace) -> None:
    check_format(args.output)
    check_outputs([args.output, args.efforts], [args.recording, args.model, args.spikes])
    if args.efforts and args.efforts.resolve() in (
        args.output.resolve(),
        args.output.resolve().with_suffix(".json"),
    ):
        raise InputError(
            f"{args.efforts} is also written by -o; choose another name for the efforts"
        )
    recording = open_recording(args, args.recording)
    if args.spikes:
        return _convert(args, recording)
    part = recording.between(args.start, args.stop)
    model = model_for(args, part)
    with progress_bar("decomposing") as advance:
        result = decompose(
            part,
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
    if model.kind == "grid":  # its decoder counts only what goes beyond the calibration's
        from edge.lab.residual import residual_of_spikes

        result = replace(result, unexplained=residual_of_spikes(part, model, result.spikes).share)
    result = result.later_by(round(args.start * recording.rate_hz) / recording.rate_hz)
    with before_replacing(make_room_for_spikes, args.output):
        write_spikes(args.output, result.spikes, recording, result.described, result.confidence)
    if args.efforts:
        rows = np.transpose(list(result.efforts.values()))
        with before_replacing(make_room, args.efforts, is_own_efforts):
            write_efforts(args.efforts, list(result.efforts), rows)
    _summarise(args, part, result.described, result)


def _convert(args: Namespace, recording: Recording) -> None:
    """The model only lends its templates, or a grid's separation. Its trust is not theirs."""
    if args.learn or args.efforts:
        raise InputError("with --spikes nothing is decoded; drop --learn and --efforts")
    spikes = spikes_in(args.spikes, recording).between(args.start, args.stop)
    model, trains = model_for(args, recording, spikes), spikes.trains()
    units = tuple(replace(unit, trusted=False) for unit in model.units if unit.unit_id in trains)
    with before_replacing(make_room_for_spikes, args.output):
        write_spikes(args.output, spikes, recording, replace(model, all_units=units))
    summary = f"{len(spikes)} discharges of {len(trains)} units written to {args.output}"
    report(args, {"units": len(trains), "spikes": len(spikes)}, summary)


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
    if args.model:
        return report(args, facts, *lines)
    from edge.lab.tables import unit_table

    report(args, facts, unit_table(model), *lines)
