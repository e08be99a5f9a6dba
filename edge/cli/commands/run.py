"""myoedge run."""

import math
import time
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import asdict

from edge.cli.flags import (
    SECONDS,
    config_flag,
    web_flag,
)
from edge.cli.output import report
from edge.config.settings import load_config
from edge.service.host import caught_signals, under_systemd


def add_flags(parser: ArgumentParser) -> None:
    web_flag(parser)
    config_flag(parser)
    parser.add_argument(
        "--wait", action="store_true", help="wait for absent devices, as under systemd"
    )
    parser.add_argument("--duration", metavar="S", type=SECONDS, help="stop by itself")


def run(args: Namespace) -> int:
    config = load_config(args.config)
    with ExitStack() as exits:
        caught = exits.enter_context(caught_signals())  # before the slow imports
        from edge.cli.serving import serving
        from edge.clinic.setup import Setup
        from edge.views.web.page import listen

        address, wait = args.web or config.web, args.wait or under_systemd()
        listener, deadline_s, again = None, math.inf, True
        while again:
            setup = Setup(args.config, may_lack_model=wait or bool(address), wait=wait)
            listener = listener or (exits.enter_context(listen(address)) if address else None)
            with serving(setup, listener, caught, wait=wait) as running:
                if args.duration is not None:
                    deadline_s = min(deadline_s, time.monotonic() + args.duration)
                again, service = running.until(deadline_s), running.service
                status = service.status()
            wait = True
    report(args, {**asdict(status), "stop_confirmed": service.stop_confirmed})
    return int(not service.stop_confirmed)
