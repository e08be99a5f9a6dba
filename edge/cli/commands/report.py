"""myoedge report."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.cli.flags import SECONDS, bounded
from edge.cli.given_model import model_for
from edge.cli.inputs import open_recording, spikes_in
from edge.cli.lab_flags import output_flag, recording_flags
from edge.cli.output import report
from edge.decode.choices import MAX_SITES
from edge.decode.kinds import kind_of
from edge.fit.offline import decompose
from edge.lab.flight.reader import RecordedPart, all_units_of, read_part
from edge.lab.formats.keeping import check_outputs, make_room
from edge.lab.formats.marks import is_own_report
from edge.lab.formats.read import read_spikes
from edge.lab.report.document import write_document
from edge.lab.report.writer import join_parts, write_report
from edge.lab.scoring import score
from edge.lab.study.results import study_rows
from edge.lab.tables import facts_cells, table
from edge.runtime.flight.part import PART_NAME

log = logging.getLogger(__name__)

MAX_PARTS = 10


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="REC",
        type=Path,
        help="or a recorded part, the recorder's directory, or a study's configuration",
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
    parser.add_argument(
        "--start",
        metavar="S",
        type=SECONDS,
        default=0.0,
        help="of the comparison, and of a long signal",
    )
    parser.add_argument(
        "--site", metavar="N", type=bounded(int, 0, MAX_SITES), default=0, help="of a run"
    )
    recording_flags(parser)


def run(args: Namespace) -> None:
    check_outputs([args.output], [args.recording, args.model, args.spikes, args.reference])
    if args.recording.suffix.lower() == ".toml":
        return _report_study(args)
    reference, timeline = read_spikes(args.reference) if args.reference else None, None
    if args.recording.is_dir():
        parts = _parts(args)
        model = all_units_of(parts, args.site)
        recording, spikes, timeline = join_parts(parts, args.site)
        judged = model.units
    else:
        recording = open_recording(args, args.recording)
        edited = spikes_in(args.spikes, recording) if args.spikes else None
        model = model_for(args, recording, edited)
        if edited is None:
            decomposition = decompose(recording, model)
            spikes, judged = decomposition.spikes, decomposition.described.units
        else:  # trust is of a decoder's trains, and says nothing of edited ones
            spikes, judged = edited, ()
    max_lag_s = kind_of(model).max_lag_s
    result = (
        None
        if reference is None
        else score(spikes, reference, start_s=args.start, max_lag_s=max_lag_s)
    )
    with before_replacing(make_room, args.output, is_own_report):
        trusted = {unit.unit_id: unit.trusted for unit in judged}
        units = write_report(
            args.output, recording, model, spikes,
            trusted=trusted, score=result, timeline=timeline, start_s=args.start,
        )  # fmt: skip
    facts = {"report": str(args.output), "spikes": len(spikes), "units": units}
    report(args, facts, f"Report written to {args.output}")


def _report_study(args: Namespace) -> None:
    cells = facts_cells(rows := study_rows(args.recording))
    with before_replacing(make_room, args.output, is_own_report):
        write_document(args.output, "study", {"rows": rows, "table": cells})
    facts = {"report": str(args.output), "results": rows}
    report(args, facts, table(*cells, left=2), f"Report written to {args.output}")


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
