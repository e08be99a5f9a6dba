"""Keeping the terminal up to date while a service runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live

from edge.cli.output import console
from edge.decomposition.model import Model
from edge.service.service import Service
from edge.views.activity import Activity
from edge.views.terminal import panel, plain_line


@contextmanager
def live_view(
    service: Service, models: Sequence[Model], activity: Activity, *, plain: bool
) -> Iterator[Callable[[], None]]:
    """Yields a function to call often. Outside a terminal, `plain` asks for a line a second."""
    errors, due_s = console(stderr=True), 0.0
    live = Live(console=errors, auto_refresh=False, redirect_stdout=False)

    def refresh() -> None:
        nonlocal due_s
        if time.monotonic() < due_s:
            return
        due_s = time.monotonic() + (0.1 if errors.is_terminal else 1.0)
        if errors.is_terminal:
            live.update(panel(service.status(), models, activity), refresh=True)
        elif plain:
            errors.print(plain_line(service.status(), activity))

    if errors.is_terminal:
        with live:
            yield refresh
    else:
        yield refresh
