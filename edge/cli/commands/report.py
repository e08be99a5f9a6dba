"""myoedge report."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.cli.flags import SECONDS, bounded
from edge.cli.inputs import model_for, open_recording
from edge.cli.lab_flags import output_flag, recording_flags
from edge.cli.output import report
from edge.decode.choices import MAX_SITES
from edge.decode.kinds import kind_of
from edge.fit.offline import decompose
from edge.lab.flight.reader import RecordedPart, all_units_of, read_part
from edge.lab.formats.keeping import check_outputs, make_room
from edge.lab.formats.marks import is_own_report
from edge.lab.formats.read import read_spikes
from edge.lab.report.writer import join_parts, write_report
from edge.lab.scoring import score
from edge.runtime.flight.part import PART_NAME

log = logging.getLogger(__name__)

MAX_PARTS = 10


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="REC",
        type=Path,
        help="or a recorded part, or the recorder's directory",
    )
    parser.add_argument(
        "-m", "--model", metavar="MODEL.npz", type=Path, help="default: calibrate first"
    )
    output_flag(parser, "REPORT.html")
    parser.add_argument(
        "--spikes", metavar="SPIKES.tsv", type=Path, help="default: decompose first"
    )
    parser.add_argument(
        "--reference", metavar="REF.eaf", type=Path, help="discharges to compare with"
    )
    parser.add_argument("--start", metavar="S", type=SECONDS, default=0.0, help="of the comparison")
    parser.add_argument(
        "--site", metavar="N", type=bounded(int, 0, MAX_SITES), default=0, help="of a run"
    )
    recording_flags(parser)


def run(args: Namespace) -> None:
    check_outputs([args.output], [args.recording, args.model, args.spikes, args.reference])
    reference, timeline = read_spikes(args.reference) if args.reference else None, None
    if args.recording.is_dir():
        parts = _parts(args)
        model = all_units_of(parts, args.site)
        recording, spikes, timeline = join_parts(parts, args.site)
    else:
        if args.spikes and not args.model:
            raise InputError("--spikes needs the model that found them; add -m MODEL.npz")
        recording = open_recording(args, args.recording)
        model = model_for(args, recording)
        spikes = read_spikes(args.spikes) if args.spikes else decompose(recording, model).spikes
    max_lag_s = kind_of(model).max_lag_s
    result = (
        None
        if reference is None
        else score(spikes, reference, start_s=args.start, max_lag_s=max_lag_s)
    )
    with before_replacing(make_room, args.output, is_own_report):
        write_report(args.output, recording, model, spikes, score=result, timeline=timeline)
    report(
        args,
        {"report": str(args.output), "spikes": len(spikes)},
        f"Report written to {args.output}",
    )


def _latest_readable(folders: list[Path]) -> list[RecordedPart]:
    """A power cut can tear a part. That is an error only if no part is left."""
    parts: list[RecordedPart] = []
    refusals = []
    for folder in reversed(folders):
        try:
            parts.insert(0, read_part(folder))
        except InputError as error:
            refusals.append(error)
        if len(parts) == MAX_PARTS:
            break
    if not parts:
        raise refusals[0]
    for refusal in refusals:
        log.warning("a part is left out: %s", str(refusal).rpartition("; ")[0])
    return parts


def _parts(args: Namespace) -> list[RecordedPart]:
    """One part, or a recorder directory's latest ones that stem from one fitting."""
    folders = sorted(path for path in args.recording.iterdir() if PART_NAME.fullmatch(path.name))
    parts = _latest_readable(folders or [args.recording])
    if args.site >= len(parts[-1].models):
        raise InputError(f"the run has {len(parts[-1].models)} sites; give --site from 0")

    def fittings(part: RecordedPart) -> list[bytes]:
        # No revision changes the background.
        return [model.kind.encode() + model.background.tobytes() for model in part.models]

    return [part for part in parts if fittings(part) == fittings(parts[-1])]
