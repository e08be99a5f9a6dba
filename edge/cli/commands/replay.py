"""myoedge replay."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.cli.flags import (
    output_flag,
)
from edge.cli.output import report
from edge.electrodes.common.choices import BACKENDS
from edge.flight.replay import count_same, read_part, replay
from edge.formats.atomic import before_replacing
from edge.formats.keeping import check_outputs, make_room_for_spikes
from edge.formats.spike_table import write_table
from edge.formats.spikes import Spikes


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "part", metavar="PART", type=Path, help="a folder in the recorder's directory"
    )
    output_flag(parser, "SPIKES.tsv", required=False)
    parser.add_argument("--backend", choices=BACKENDS, default="cpu")


def run(args: Namespace) -> int:
    check_outputs([args.output], [args.part])
    part = read_part(args.part)
    found = replay(part, args.backend)
    if args.output:
        with before_replacing(make_room_for_spikes, args.output):
            write_table(
                args.output, Spikes.of(found.onset_s, found.unit_id), part.recording.rate_hz
            )
    same = count_same(part.found, found)
    facts = {"recorded": len(part.found), "replayed": len(found), "same": same}
    report(
        args,
        facts,
        f"{same} of {len(part.found)} recorded discharges came again, among {len(found)} replayed",
    )
    return int(same < len(part.found))
