"""Run sections, and put each between its markers in docs/benchmarks.md."""

import argparse
import fcntl
import re
from importlib import import_module
from pathlib import Path

from benchmarks.common import DOCS
from edge.errors import InputError

SECTIONS = (
    "methods",
    "wires",
    "learning",
    "day",
    "functions",
    "default",
    "robustness",
    "claims",
    "grid",
    "control",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark.sh", description=__doc__)
    parser.add_argument("data", type=Path, help="holds the records: see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    args = parser.parse_args()
    for section in args.only:
        try:
            for name, text in import_module(f"benchmarks.{section}").measure(args.data):
                print(f"{name}\n{text}\n", flush=True)
                _fill(name, text)
        except InputError as error:
            parser.exit(2, f"{error}\n")


def _fill(name: str, text: str) -> None:
    with (DOCS / "benchmarks.md").open("r+", encoding="utf-8") as page:
        fcntl.flock(page, fcntl.LOCK_EX)  # sections may run side by side
        block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
        filled, n = block.subn(lambda found: f"{found[1]}{text}\n{found[2]}", page.read())
        if n != 1:
            raise InputError(f"docs/benchmarks.md has no block {name}; restore it from git")
        page.seek(0)
        page.write(filled)
        page.truncate()


main()
