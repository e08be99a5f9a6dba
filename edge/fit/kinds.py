"""The fitter of each kind of electrode. Each is imported only when it is used."""

from importlib import import_module
from typing import Any

from edge.base.recording import Recording
from edge.decode.choices import FOLDERS, kind_for
from edge.decode.model import AnyModel
from edge.fit.kind import Fitter


def fitter_named(kind: str) -> Fitter[Any]:
    return import_module(f"edge.fit.{FOLDERS[kind]}.fitter").FITTER


def fitter_of(model: AnyModel) -> Fitter[Any]:
    return fitter_named(model.kind)


def fitter_for(recording: Recording) -> Fitter[Any]:
    return fitter_named(kind_for(recording))
