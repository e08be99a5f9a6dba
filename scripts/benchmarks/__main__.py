"""Measure, and put each table between its markers in the docs.

A section's `measure` gives no timings, so two run side by side. Its `measure_alone` has the machine.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.search import GRIDS, search
from benchmarks.section import run_part
from edge.errors import InputError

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
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            for job in [pool.submit(run_part, name, "measure", args.data) for name in args.only]:
                job.result()
        for name in args.only:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # with memory of its own
                pool.submit(run_part, name, "measure_alone", args.data).result()
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
