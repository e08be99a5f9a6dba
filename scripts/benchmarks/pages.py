"""The blocks between markers in the docs."""

import re
from pathlib import Path

from benchmarks.common import DOCS
from edge.base.errors import InputError

PAGES = (DOCS / "benchmarks.md", DOCS.parent / "README.md")


def _find(name: str) -> tuple[Path, re.Pattern[str]]:
    for page in PAGES:
        if f"<!-- {name} -->\n" in page.read_text("utf-8"):
            return page, re.compile(rf"(<!-- {name} -->\n)(.*?)(<!-- end -->)", re.S)
    raise InputError(f"no page has the block {name}; restore the docs from git")


def fill(name: str, text: str) -> None:
    page, block = _find(name)
    filled = block.sub(lambda found: f"{found[1]}{text}\n{found[3]}", page.read_text("utf-8"))
    page.write_text(filled, "utf-8")


def read(name: str) -> dict[str, dict[str, str]]:
    """A table's cells, by the first of their row and by their heading, without any markup."""
    page, block = _find(name)
    lines = re.sub("[`*]", "", block.findall(page.read_text("utf-8"))[0][1]).splitlines()
    headings, _, *rows = (
        [c.strip() for c in line.split("|")[1:-1]] for line in lines if "|" in line
    )
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}
