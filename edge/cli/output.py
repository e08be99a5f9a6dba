"""Results go to standard output, and progress to standard error.

rich takes longer to import than a short command to run, so only tables and live bars load it.
"""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console, RenderableType


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    result = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not result.is_terminal:
        result.width = 200  # a pipe has no edge to wrap at
    return result


def report(args: Namespace, facts: dict[str, Any], *shown: "RenderableType") -> None:
    for item in [json.dumps(facts, allow_nan=False)] if args.json else shown:
        if isinstance(item, str):
            print(item, flush=True)
        else:
            console().print(item)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Outside a terminal, only success leaves a line."""
    began_s = time.monotonic()
    if sys.stderr.isatty():
        from rich import progress

        columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
        title, errors = progress.TextColumn(label, markup=False), console(stderr=True)
        with progress.Progress(
            title, *columns, console=errors, transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda share: bar.update(task, completed=share)
    else:
        yield lambda share: None
    print(f"{label} 100% in {time.monotonic() - began_s:.1f} s", file=sys.stderr, flush=True)
