"""The table of electrode kinds. A new kind is a folder beside this file, and a row here."""

from typing import Any

from edge.base.recording import Recording
from edge.decode.amplitude.kind import Amplitudes
from edge.decode.grid.kind import Grid
from edge.decode.kind import Kind
from edge.decode.model import AnyModel
from edge.decode.needle.kind import Needle

_ROWS: tuple[Kind[Any], ...] = (
    Grid(),
    Needle(),
    Amplitudes(),
)  # a recording goes to the first that takes it
KINDS = {kind.name: kind for kind in _ROWS}


def kind_of(model: AnyModel) -> Kind[Any]:
    return KINDS[model.kind]


def kind_for(recording: Recording) -> Kind[Any]:
    return next(kind for kind in _ROWS if kind.takes(recording))
