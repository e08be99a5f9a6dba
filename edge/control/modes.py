"""The table of control schemes, by the name that `control.mode` gives them."""

from collections.abc import Callable

from edge.control.multifunction import MultiFunction
from edge.control.schemes import Latch, Proportional, Scheme, SchemeSettings, TwoSite

SCHEMES: dict[str, Callable[[SchemeSettings], Scheme]] = {
    "proportional": Proportional,
    "latch": Latch,
    "two-site": TwoSite,
    "functions": MultiFunction,
}
