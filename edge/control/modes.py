"""The table of control schemes, by the name that `control.mode` gives them."""

from collections.abc import Sequence

from edge.control.multifunction import MultiFunction
from edge.control.schemes import Latch, Proportional, Scheme, TwoSite

USUAL_MODE, BY_FUNCTIONS = "proportional", "functions"
SCHEMES: dict[str, type[Scheme]] = {
    USUAL_MODE: Proportional,
    "latch": Latch,
    "two-site": TwoSite,
    BY_FUNCTIONS: MultiFunction,
}


def mode_for(actions: Sequence[str], present: str) -> str:
    """The mode that serves functions with these actions. The `present` one stays if it does."""
    suited = (mode for mode in (present, USUAL_MODE) if SCHEMES[mode].actions == tuple(actions))
    return next(suited, BY_FUNCTIONS)
