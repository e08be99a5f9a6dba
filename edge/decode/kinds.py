"""The table of electrode kinds. Each is imported only when a model of it is used."""

from importlib import import_module
from typing import Any

from edge.decode.choices import FOLDERS
from edge.decode.kind import Kind
from edge.decode.model import AnyModel


def kind_named(name: str) -> Kind[Any]:
    return import_module(f"edge.decode.{FOLDERS[name]}.kind").KIND


def kind_of(model: AnyModel) -> Kind[Any]:
    return kind_named(model.kind)
