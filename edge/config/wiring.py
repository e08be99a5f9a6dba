"""The note, in a fitting's folder, of which action each of its functions was fitted for."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from edge.base.atomic import writing
from edge.decode.model import AnyModel


def fitting_digest(model: AnyModel) -> str:
    """What tells one fitting of functions from another, in every revision and copy."""
    return hashlib.sha256(model.functions.knots.tobytes()).hexdigest() if model.functions else ""


def note_wiring(folder: Path, model: AnyModel, functions: Mapping[str, str]) -> None:
    """So that a model that is restored gets the actions that it was fitted for."""
    with writing(folder / "functions.json") as file:
        file.write(json.dumps({"model": fitting_digest(model), "functions": functions}).encode())
