"""The table of control schemes, by the name that `control.mode` gives them."""

from collections.abc import Callable

from edge.control.multifunction import Several
from edge.control.schemes import Latch, Proportional, Scheme, Tuning, TwoSite

SCHEMES: dict[str, Callable[[Tuning], Scheme]] = {
    "proportional": Proportional,
    "latch": Latch,
    "two-site": TwoSite,
    "functions": Several,
}
