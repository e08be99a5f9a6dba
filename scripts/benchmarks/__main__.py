"""Measure, and put each table between its markers in the docs.

A section's `measure` gives no timings, so two run side by side. Its `measure_alone` has the machine.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.search import GRIDS, search
from benchmarks.section import run_part
from edge.base.errors import InputError

# The longest first.
SECTIONS = (
    "methods",
    "learning",
    "functions",
    "claims",
    "day",
    "campaign",
    "grid",
    "robustness",
    "control",
    "surface",
    "wires",
    "default",
    "ingredients",
    "service",
    "summary",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark.sh", description=__doc__)
    parser.add_argument("data", type=Path, help="holds the records: see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--search", choices=GRIDS, help="look for that method's settings instead")
    args = parser.parse_args()
    try:
        if args.search:
            return search(args.data, args.search)
        for part, at_once in (("measure", 2), ("measure_alone", 1)):
            with ThreadPoolExecutor(at_once) as pool:
                list(pool.map(partial(_in_a_new_process, part, args.data), args.only))
    except InputError as error:
        parser.exit(2, f"{error}\n")


def _in_a_new_process(part: str, data: Path, section: str) -> None:
    """So that its figures of memory are its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(run_part, section, part, data).result()


if __name__ == "__main__":
    main()
