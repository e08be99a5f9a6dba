"""The manual's links lead somewhere."""

import re

import pytest

from tests.support import PROJECT

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_its_file_and_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_code_names_only_pages_that_exist():
    folders = ("edge", "firmware_bridge", "kernels", "myoedge", "scripts", "examples")
    sources = (path for name in folders for path in (PROJECT / name).rglob("*.*"))
    texts = (path.read_text("utf-8") for path in sources if path.suffix in (".py", ".sh", ".toml"))
    named = {name for text in texts for name in re.findall(r"docs/(\w[\w-]*\.md)", text)}
    assert named and named <= {page.name for page in PAGES}
