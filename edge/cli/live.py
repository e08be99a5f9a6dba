"""Keeping the terminal and the live page up to date while a service runs."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rich.live import Live

from edge.cli.output import console
from edge.config.settings import Config
from edge.service.observer import Observer
from edge.service.service import Service
from edge.views.activity import Activity
from edge.views.terminal import panel, plain_line
from edge.views.web.page import live_page


class Views:
    """Outside a terminal, `plain` asks for a line each second. `listener` serves the page."""

    def __init__(self, listener: socket.socket | None, *, plain: bool) -> None:
        self._listener, self._plain = listener, plain

    def observers(self, config: Config) -> list[Observer]:
        self._activity, self._names = (
            Activity(config.amplifier),
            [Path(m).name for m in config.model],
        )
        return [self._activity]

    @contextmanager
    def watch(self, service: Service) -> Iterator[Callable[[], None]]:
        """Yields a function to call often."""
        errors, due_s = console(stderr=True), 0.0
        live = Live(console=errors, auto_refresh=False, redirect_stdout=False)

        def refresh() -> None:
            nonlocal due_s
            if time.monotonic() < due_s:
                return
            due_s = time.monotonic() + (0.1 if errors.is_terminal else 1.0)
            if errors.is_terminal:
                live.update(
                    panel(service.status(), service.pipeline.standings(), self._activity),
                    refresh=True,
                )
            elif self._plain:
                errors.print(plain_line(service.status(), self._activity))

        with ExitStack() as exits:
            if self._listener:
                exits.enter_context(live_page(self._listener, service, self._activity, self._names))
            if errors.is_terminal:
                exits.enter_context(live)
            yield refresh
