"""myoedge run."""

import math
import time
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import asdict

from edge.base.faults import Fault
from edge.cli.flags import SECONDS, config_flag, web_flag
from edge.config.settings import ConfigFile
from edge.runtime.host import caught_signals, under_systemd, watchdog_fed


def add_flags(parser: ArgumentParser) -> None:
    web_flag(parser)
    config_flag(parser)
    parser.add_argument(
        "--wait", action="store_true", help="wait for absent devices, as under systemd"
    )
    parser.add_argument("--duration", metavar="S", type=SECONDS, help="stop by itself")


def run(args: Namespace) -> int:
    config = ConfigFile(args.config).as_written
    with ExitStack() as exits:
        caught = exits.enter_context(caught_signals())  # before the slow imports
        from edge.cli.serving import serving
        from edge.runtime.setup import Setup

        address, wait = args.web or config.web, args.wait or under_systemd()
        listener, deadline_s, again, stopped = None, math.inf, True, False
        restarting = exits.enter_context(ExitStack())
        while again:
            setup = Setup(args.config, may_lack_model=wait or bool(address), wait=wait)
            if address and not listener:
                from edge.page.web.page import listen

                listener = exits.enter_context(listen(address))
            with serving(setup, listener, caught, wait=wait, stopped=stopped) as running:
                restarting.close()
                if args.duration is not None:
                    deadline_s = min(deadline_s, time.monotonic() + args.duration)
                again, service = running.until(deadline_s), running.service
                if again:
                    restarting.enter_context(watchdog_fed())
                status = service.status()
            wait, stopped = True, Fault.STOPPED in service.hand_loop.holds
    from edge.cli.output import report  # only now: a booted service draws nothing

    report(args, {**asdict(status), "stop_confirmed": service.stop_confirmed})
    return int(not service.stop_confirmed)
