"""Keeping the terminal up to date while a service runs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.live import Live

from edge.cli.output import console
from edge.cli.terminal import panel, plain_line
from edge.runtime.activity import Activity
from edge.runtime.service import Service


@contextmanager
def drawing(service: Service, activity: Activity) -> Iterator[Callable[[], None]]:
    """Yields a function to call often. Outside a terminal, that prints a line each second."""
    errors, due_s = console(stderr=True), 0.0
    live = Live(console=errors, auto_refresh=False, redirect_stdout=False)

    def refresh() -> None:
        nonlocal due_s
        if time.monotonic() < due_s:
            return
        due_s = time.monotonic() + (0.1 if errors.is_terminal else 1.0)
        if errors.is_terminal:
            live.update(
                panel(service.status(), service.pipeline.confidences(), activity), refresh=True
            )
        else:
            errors.print(plain_line(service.status(), activity))

    with live if errors.is_terminal else nullcontext():
        yield refresh
