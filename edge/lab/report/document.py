"""A report as one HTML file, with its data, its style and its scripts inside."""

import json
import re
from pathlib import Path
from typing import Any

from edge.base.atomic import writing
from edge.page.web.assets import asset


def write_document(path: Path, name: str, data: dict[str, Any]) -> None:
    """From `name`.html and `name`.js in this folder."""
    page, own = (
        Path(__file__).with_name(name + end).read_text("utf-8") for end in (".html", ".js")
    )
    scripts = "\n;".join([asset("chart.js"), asset("draw.js"), own])
    parts = {
        "style": asset("style.css"),
        "scripts": re.sub(r"<(?=/script|!--)", r"\\x3c", scripts, flags=re.I),
        "data": json.dumps(data).replace("<", "\\u003c"),
    }
    with writing(path) as file:
        file.write(re.sub(r"@(\w+)@", lambda found: parts[found[1]], page).encode())
