"""myoedge record."""

import logging
from argparse import ArgumentParser, Namespace

from edge.base.atomic import before_replacing
from edge.base.errors import InputError
from edge.base.wfdb import check_record_name, write_wfdb
from edge.cli.flags import bounded, config_flag
from edge.cli.lab_flags import output_flag
from edge.cli.output import progress_bar, report
from edge.config.settings import load_config
from edge.config.sites import used_columns
from edge.lab.capture import capture
from edge.lab.formats.keeping import check_outputs, make_room_for_record
from edge.runtime.devices.openers import amplifier_opener
from edge.runtime.host import caught_signals

log = logging.getLogger(__name__)


def add_flags(parser: ArgumentParser) -> None:
    config_flag(parser)
    output_flag(parser, "REC.hea")
    parser.add_argument("--duration", metavar="S", type=bounded(float, 0.1, 7200), default=30.0)


def run(args: Namespace) -> None:
    config = load_config(args.config)
    path = args.output if args.output.suffix else args.output.with_suffix(".hea")
    check_record_name(path)
    check_outputs([path, path.with_suffix(".dat")], [args.config])
    amplifier = amplifier_opener(config.amplifier, used := used_columns(config)).probed()
    with caught_signals() as caught:
        with progress_bar("recording") as advance:

            def keep_going(done_s: float) -> bool:
                advance(done_s / args.duration)
                return not caught

            taken = capture(
                amplifier,
                used if amplifier.kind == "lsl" else range(amplifier.channels),
                args.duration,
                keep_going,
            )
        if not len(taken.counts):
            raise KeyboardInterrupt
        # Its own earlier recording is kept too: a contraction cannot be had again.
        with before_replacing(make_room_for_record, path):
            write_wfdb(path, taken.recording, amplifier.microvolts_per_count)
    for fault, detail in taken.link.faults.items():
        log.warning(fault.explain(detail))
    duration_s = taken.recording.duration_s
    if taken.interruption:
        raise InputError(f"only {duration_s:.1f} s are in {path}, because {taken.interruption}")
    facts = {"recording": str(path), "signal_s": duration_s, "damaged_frames": taken.damaged}
    summary = f"{duration_s:.1f} s written to {path}, with {taken.damaged} damaged frames"
    gaps = f", and {taken.lost} lost samples marked as missing" if taken.lost else ""
    report(args, facts | {"lost_samples": taken.lost}, summary + gaps)
