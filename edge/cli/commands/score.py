"""myoedge score."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from edge.cli.flags import bounded
from edge.cli.lab_flags import span_flags
from edge.cli.output import report
from edge.lab.formats.read import read_spikes
from edge.lab.scoring import score
from edge.lab.tables import score_table


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("found", metavar="SPIKES.tsv", type=Path)
    parser.add_argument("reference", metavar="REF.eaf", type=Path)
    span_flags(parser)
    parser.add_argument(
        "--max-lag",
        metavar="S",
        type=bounded(float, 0, 0.1),
        default=0.008,
        help="between two markings of one unit; 0.02 suits grids",
    )


def run(args: Namespace) -> None:
    result = score(
        read_spikes(args.found),
        read_spikes(args.reference),
        start_s=args.start,
        stop_s=args.stop,
        max_lag_s=args.max_lag,
    )
    extra = ", ".join(map(str, result.extra_units))
    notes = [f"Found units without a partner, not charged: {extra}"] if extra else []
    report(args, asdict(result), score_table(result), *notes)
