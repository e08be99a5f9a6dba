"""One part of one section, in a process of its own."""

import json
import logging
import os
import time
from importlib import import_module
from pathlib import Path

from edge.base.atomic import writing


def run_part(section: str, part: str, data: Path, cores: set[int], result: Path) -> None:
    logging.disable(logging.WARNING)
    os.sched_setaffinity(0, cores)
    began_s, blocks = time.monotonic(), {}
    if measure := getattr(import_module(f"benchmarks.{section}"), part, None):
        for name, text in measure(data):
            print(f"{name}\n{text}\n", flush=True)
            blocks[name] = text
        print(f"{section}.{part} took {time.monotonic() - began_s:.0f} s", flush=True)
    with writing(result) as file:
        file.write(json.dumps(blocks, indent=1).encode())
