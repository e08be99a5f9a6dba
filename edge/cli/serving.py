"""The whole service, with its recorder, its desk and its views."""

import logging
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from edge.base.errors import InputError
from edge.cli.live import Views
from edge.control.safety import Fault
from edge.page.jobs import Desk
from edge.page.signal_buffer import Tape
from edge.page.web.access import keep_secret
from edge.page.web.page import Page
from edge.page.web.routes import handler
from edge.runtime.activity import Activity
from edge.runtime.flight.recorder import Recorder
from edge.runtime.outlets import Outlets
from edge.runtime.service import Service
from edge.runtime.setup import Setup
from edge.runtime.stop_button import stored_holds

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Serving:
    service: Service
    desk: Desk
    refresh: Callable[[], None]  # of the terminal; call it often

    def until(self, deadline_s: float) -> bool:
        """Returns whether to start afresh, because the amplifier is not what was found or guessed."""

        def finished() -> bool:
            self.refresh()
            return time.monotonic() >= deadline_s or surprised()

        def surprised() -> bool:
            return self.service.disagreeing_key in self.desk.setup.unstated

        self.service.supervise(finished)
        if (
            again := surprised()
            and time.monotonic() < deadline_s
            and not self.service.stopping.is_set()
        ):
            log.info("the amplifier is another than was expected, so the service starts afresh")
        self.service.starts_afresh = again
        return again


@contextmanager
def serving(
    setup: Setup,
    listener: socket.socket | None,
    signals: Sequence[str],
    *,
    wait: bool = False,
    secret: str = "",
    stopped: bool = False,
) -> Iterator[Serving]:
    """Unless a `secret` is given, the page's is kept beside the model.

    With `stopped`, the stop button starts down, whatever the disk says.
    """
    config, n_channels = setup.config, sum(map(len, setup.sites))
    holds = {Fault.STOPPED: ""} if stopped else {}

    def page(service: Service, activity: Activity) -> Page:
        assert listener
        own = secret or _kept_secret(setup, listener)
        return Page(
            listener,
            service,
            activity,
            desk=desk,
            handler=handler(desk),
            secret=own,
            hosts=config.web_hosts,
        )

    with ExitStack() as exits:
        views, tape = Views(page if listener else None, plain=False), Tape(config, n_channels)
        observers = views.observers(config) + [tape] * bool(listener)
        if outlets := config.lsl_out and Outlets(config.lsl_out, config.amplifier.rate_hz):
            observers.append(outlets)
        if config.recorder.directory:
            observers.append(exits.enter_context(Recorder(config, n_channels)))
        service = Service(
            config,
            setup.models,
            wait=wait,
            observers=observers,
            signals=signals,
            shelves=setup.shelves,
            holds={**holds, **stored_holds(config), **setup.holds},
            sites=setup.sites,
        )
        desk = Desk(setup, exits.enter_context(service), tape)
        if outlets:
            exits.enter_context(outlets.publishing(service))
        if setup.tuning:
            log.info("as tuned on the page: %s", ", ".join(setup.tuning))
        if listener:
            exits.enter_context(desk.running())
        refresh = exits.enter_context(views.watch(service))
        exits.callback(service.stopping.set)  # the motors wait for nothing else to close
        yield Serving(service, desk, refresh)


def _kept_secret(setup: Setup, listener: socket.socket) -> str:
    try:
        return keep_secret(setup.config.own_file("secret"), listener)
    except InputError as error:
        log.warning("the page has no secret, so it only watches and has no STOP: %s", error)
        return ""
