"""Measure every table of the docs at one commit. A run that is interrupted goes on where it stopped.

A section's `measure` runs beside others, one on each core. Its `measure_alone` has the machine to
itself. The pages are written only once every section is done.
"""

import argparse
import json
import os
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from queue import Queue

from benchmarks import pages, summary
from benchmarks.common import DOCS, results_folder
from benchmarks.search import GRIDS, search
from benchmarks.section import run_part
from edge.base.errors import InputError

# The longest first.
SECTIONS = (
    *("functions", "methods", "needles", "campaign", "claims", "ingredients", "grid", "day"),
    *(
        "robustness",
        "learning",
        "gpu",
        "surface",
        "control",
        "wires",
        "speed",
        "default",
        "service",
    ),
)
PARTS = ("measure", "measure_alone")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark.sh", description=__doc__)
    parser.add_argument("data", type=Path, help="holds the records: see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--search", choices=GRIDS, help="look for that method's settings instead")
    args = parser.parse_args()
    try:
        if args.search:
            return search(args.data, args.search)
        _measure(args.data, args.only)
        if lacking := [s for s in SECTIONS if not all(_result(s, part).exists() for part in PARTS)]:
            message = f"The pages stay as they are until {', '.join(lacking)} have been measured.\n"
            parser.exit(int(bool(set(lacking) & set(args.only))), message)
        _write_pages()
    except InputError as error:
        parser.exit(2, f"{error}\n")


def _result(section: str, part: str) -> Path:
    return results_folder() / f"{section}.{part}.json"


def _measure(data: Path, sections: list[str]) -> None:
    every_core, free = os.sched_getaffinity(0), Queue[int]()
    for core in every_core:
        free.put(core)

    def beside_others(section: str) -> None:
        _in_a_new_process(section, "measure", data, {core := free.get()})
        free.put(core)

    with ThreadPoolExecutor(len(every_core)) as pool:
        list(pool.map(beside_others, sections))
    for section in sections:
        _in_a_new_process(section, "measure_alone", data, every_core)


def _in_a_new_process(section: str, part: str, data: Path, cores: set[int]) -> None:
    """So that its figures of memory are its own, and its failure ends no other section."""
    if _result(section, part).exists():
        return
    try:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(run_part, section, part, data, cores, _result(section, part)).result()
    except Exception as error:
        cause = error if isinstance(error, InputError) else error.__cause__ or repr(error)
        print(f"{section} is not measured: {cause}", flush=True)


def _write_pages() -> None:
    for section in SECTIONS:
        for part in PARTS:
            for name, text in json.loads(_result(section, part).read_text()).items():
                pages.fill(name, text)
    for picture in results_folder().glob("*.png"):
        shutil.copy(picture, DOCS / "images")
    for name, text in summary.from_the_pages():
        pages.fill(name, text)
    print(f"The pages now describe commit {results_folder().name}.")


if __name__ == "__main__":
    main()
