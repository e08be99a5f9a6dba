"""myoedge export."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.cli.output import report
from edge.lab.study.bids import export


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", type=Path, help="the service's configuration")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="a new folder"
    )


def run(args: Namespace) -> None:
    counts = export(args.source, args.output)
    report(
        args,
        {"dataset": str(args.output), "runs": counts},
        f"{sum(counts.values())} runs of {', '.join(counts)} written to {args.output}. "
        "Its README says what to add before publishing.",
    )
