"""The files that pages are made of."""

from pathlib import Path

_SCRIPTS = (
    "stop",
    "chart",
    "draw",
    "hand",
    "figure",
    "app",
    "live",
    "check",
    "fit",
    "tune",
    "practise",
    "study",
)
PAGE_FILES = ("live.html", "style.css", "live.css", *(f"{name}.js" for name in _SCRIPTS))


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
