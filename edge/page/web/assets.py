"""The files that pages are made of."""

from importlib.util import find_spec
from pathlib import Path

from edge.base.extras import require_lab

_SCRIPTS = ("stop", "draw", "hand", "app", "live", "check", "fit", "tune", "practise")
PAGE_FILES = ("live.html", "style.css", "live.css", *(f"{name}.js" for name in _SCRIPTS))


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def plotly_script() -> str:
    """Found without importing Plotly, which is slow."""
    require_lab("plotly", "drawing a page")
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data/plotly.min.js").read_text("utf-8")
