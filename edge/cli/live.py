"""Keeping the terminal and the live page up to date while a service runs."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from rich.live import Live

from edge.cli.output import console
from edge.cli.terminal import panel, plain_line
from edge.config.settings import Config
from edge.runtime.activity import Activity
from edge.runtime.observer import Observer
from edge.runtime.service import Service

OpenPage = Callable[[Service, Activity], AbstractContextManager[object]]


class Views:
    """Outside a terminal, `plain` asks for a line each second. `page` serves the live page."""

    def __init__(self, page: OpenPage | None, *, plain: bool) -> None:
        self._page, self._plain = page, plain

    def observers(self, config: Config) -> list[Observer]:
        self._activity = Activity(config.amplifier)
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
            if self._page:
                exits.enter_context(self._page(service, self._activity))
            if errors.is_terminal:
                exits.enter_context(live)
            yield refresh
