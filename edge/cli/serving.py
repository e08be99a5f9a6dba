"""The whole service, with its recorder and its views. A view is imported only if it is asked for."""

import logging
import socket
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from edge.base.faults import Fault
from edge.config.settings import Config
from edge.runtime.flight.recorder import Recorder
from edge.runtime.observer import Observer
from edge.runtime.service import Service
from edge.runtime.setup import Setup
from edge.runtime.stop_marks import stored_holds

if TYPE_CHECKING:
    from edge.page.jobs import JobQueue
    from edge.runtime.publishing import Publish

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Serving:
    service: Service
    setup: Setup
    jobs: "JobQueue | None"  # of the page
    refresh: Callable[[], None]  # of the terminal; call it often

    def until(self, deadline_s: float) -> bool:
        """Returns whether to start afresh, because the amplifier is not what was found or guessed."""

        def finished() -> bool:
            self.refresh()
            return time.monotonic() >= deadline_s or surprised()

        def surprised() -> bool:
            return self.service.disagreeing_key in self.setup.unstated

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
    observers: list[Observer] = []
    if (in_terminal := sys.stderr.isatty()) or listener:
        from edge.runtime.activity import Activity

        observers.append(activity := Activity(config.amplifier))
    with ExitStack() as exits:
        if listener:
            from edge.page.signal_buffer import SignalBuffer
            from edge.page.web.attach import attach_page

            observers.append(buffer := SignalBuffer(config, n_channels))
        outputs = _outputs(config, observers)
        if config.recorder.directory:
            observers.append(exits.enter_context(Recorder(config, n_channels)))
        service = Service(
            config,
            setup.models,
            wait=wait,
            observers=observers,
            signals=signals,
            stores=setup.stores,
            holds={**holds, **stored_holds(config), **setup.holds},
            sites=setup.sites,
        )
        if in_terminal:  # before the loops start, since an import holds the interpreter
            from edge.cli.live import drawing
        if outputs:
            from edge.runtime.publishing import publishing
        exits.enter_context(service)
        for key, publish in outputs.items():
            exits.enter_context(publishing(key, publish, service))
        if setup.tuning:
            log.info("as tuned on the page: %s", ", ".join(setup.tuning))
        jobs = None
        if listener:
            jobs = exits.enter_context(
                attach_page(listener, setup, service, activity, buffer, secret)
            )
        refresh = exits.enter_context(drawing(service, activity)) if in_terminal else lambda: None
        exits.callback(service.stopping.set)  # the motors wait for nothing else to close
        yield Serving(service, setup, jobs, refresh)


def _outputs(config: Config, observers: list[Observer]) -> "dict[str, Publish]":
    """By their keys. One that has to watch the service joins the `observers`."""
    outputs: dict[str, Publish] = {}
    if config.lsl_out:
        from edge.runtime.outlets import Outlets

        observers.append(outlets := Outlets(config))
        outputs["lsl_out"] = outlets.publish
    if config.libemg_out:
        from edge.runtime.libemg import LibemgOutput

        outputs["libemg_out"] = LibemgOutput(config).publish
    if config.myogestic_out:
        from edge.runtime.myogestic import MyogesticOutput

        outputs["myogestic_out"] = MyogesticOutput().publish
    return outputs
