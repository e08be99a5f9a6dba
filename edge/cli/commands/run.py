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
        from edge.cli.live import Views
        from edge.devices.sites import load_models, open_shelves
        from edge.flight.recorder import Recorder
        from edge.service.service import Service
        from edge.views.web.page import listen

        shelves = open_shelves(config)
        models = load_models(config, shelves)
        address = args.web or config.web
        views = Views(exits.enter_context(listen(address)) if address else None, plain=False)
        observers = views.observers(config)
        if config.recorder.directory:
            n_channels = sum(model.n_channels for model in models)
            observers.append(exits.enter_context(Recorder(config, n_channels)))
        wait = args.wait or under_systemd()
        service = Service(
            config, models, wait=wait, observers=observers, signals=caught, shelves=shelves
        )
        exits.enter_context(service)
        refresh = exits.enter_context(views.watch(service))
        deadline_s = time.monotonic() + (float("inf") if args.duration is None else args.duration)

        def finished() -> bool:
            refresh()
            return time.monotonic() >= deadline_s

        service.supervise(finished)
        status = service.status()
    report(args, {**asdict(status), "stop_confirmed": service.stop_confirmed})
    return int(not service.stop_confirmed)
