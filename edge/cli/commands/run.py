"""myoedge run."""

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
        setup = Setup(args.config, may_lack_model=wait or bool(address))
        listener = exits.enter_context(listen(address)) if address else None
        running = exits.enter_context(serving(setup, listener, caught, wait=wait))
        service = running.service
        deadline_s = time.monotonic() + (float("inf") if args.duration is None else args.duration)

        def finished() -> bool:
            running.refresh()
            return time.monotonic() >= deadline_s

        service.supervise(finished)
        status = service.status()
    report(args, {**asdict(status), "stop_confirmed": service.stop_confirmed})
    return int(not service.stop_confirmed)
