"""One part of one section, in a process of its own."""

import logging
import time
from importlib import import_module
from pathlib import Path

from benchmarks.pages import fill


def run_part(section: str, part: str, data: Path) -> None:
    logging.disable(logging.WARNING)
    if measure := getattr(import_module(f"benchmarks.{section}"), part, None):
        began_s = time.monotonic()
        for name, text in measure(data):
            print(f"{name}\n{text}\n", flush=True)
            fill(name, text)
        print(f"{section}.{part} took {time.monotonic() - began_s:.0f} s", flush=True)
