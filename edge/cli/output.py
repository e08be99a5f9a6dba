"""Results go to standard output, and progress to standard error."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


def console(*, stderr: bool = False) -> Console:
    result = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not result.is_terminal:
        result.width = 200  # a pipe has no edge to wrap at
    return result


def report(args: Namespace, facts: dict[str, Any], *shown: RenderableType) -> None:
    if args.json:
        print(json.dumps(facts, allow_nan=False), flush=True)
    else:
        for item in shown:
            console().print(item, soft_wrap=isinstance(item, str))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Outside a terminal, only success leaves a line."""
    errors = console(stderr=True)
    columns = (
        TextColumn(label, markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(
        *columns,
        console=errors,
        transient=True,
        disable=not errors.is_terminal,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=1.0)
    if errors.is_terminal:
        bar.start()
    try:
        yield lambda share: bar.update(task, completed=share)
    finally:
        if errors.is_terminal:
            bar.stop()
    errors.print(f"{label} 100% in {bar.tasks[0].elapsed:.1f} s")
