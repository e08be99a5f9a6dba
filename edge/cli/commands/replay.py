"""myoedge replay."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from edge.base.atomic import before_replacing
from edge.base.spikes import Spikes
from edge.cli.lab_flags import output_flag
from edge.cli.output import report
from edge.decode.choices import BACKENDS
from edge.lab.flight.reader import read_part
from edge.lab.flight.replay import replay
from edge.lab.formats.keeping import check_outputs, make_room_for_spikes
from edge.lab.formats.spike_table import write_table


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "part", metavar="PART", type=Path, help="a folder in the recorder's directory"
    )
    output_flag(parser, "SPIKES.tsv", required=False)
    parser.add_argument("--backend", choices=BACKENDS, default="cpu")


def run(args: Namespace) -> int:
    check_outputs([args.output], [args.part])
    part = read_part(args.part)
    result = replay(part, args.backend)
    found = result.found
    if args.output:
        with before_replacing(make_room_for_spikes, args.output):
            write_table(
                args.output, Spikes.of(found.onset_s, found.unit_id), part.recording.rate_hz
            )
    same = result.discharges.same
    controls = {"efforts": result.efforts, "commands": result.commands}
    facts = {"recorded": len(part.found), "replayed": len(found), "same": same}
    lines = [
        f"{same} of {len(part.found)} recorded discharges came again, among {len(found)} replayed"
    ]
    if part.efforts:
        lines += [f"{m.same} of {m.recorded} {name} came again" for name, m in controls.items()]
    else:
        lines.append("Its format is too old to replay the efforts and the commands.")
    report(args, facts | {name: vars(match) for name, match in controls.items()}, *lines)
    return int(not result.is_exact)
