"""Optional libraries."""

from importlib.util import find_spec

from edge.base.errors import InputError


def require_lab(module: str, purpose: str, extra: str = "lab") -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {module}; in the myoedge folder, run `pip install '.[{extra}]'`"
        )
