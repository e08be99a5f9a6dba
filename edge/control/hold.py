"""Whether to keep the object or to let go, for every scheme and joint, and after every stop."""

from collections import deque

PICK_UP = 0.05  # of closure: an effort this near to the stopped fingers takes them over
MEANT_CLOSURE, MEANT_S = 0.15, 0.2  # a contraction at least this strong and long is no twitch
CLING = 0.2  # of closure: a ripple in the effort smaller than this lifts no finger off its object
# Of 10 ms. A peak is kept only if it lasts that long: after the first few discharges of a brisk
# start the effort can be a third too high, and that crushed fragile objects.
PEAK_TICKS = 15


class Hold:
    """Keeps a level that follows an effort where a stop or a retuning left it.

    The rest that arms the hand does not open it. It is `kept` until the effort comes up to it, or
    until a contraction has come and gone.
    """

    def __init__(self, kept: float | None = None) -> None:
        self.kept, self._effort_s = kept, 0.0

    def keeps(self, wanted: float, elapsed_s: float) -> bool:
        if self.kept is not None:
            if wanted >= MEANT_CLOSURE:
                self._effort_s += elapsed_s
            reached = wanted > max(self.kept - PICK_UP, MEANT_CLOSURE)
            if reached or (wanted == 0 and self._effort_s >= MEANT_S):
                self.kept = None
            elif wanted == 0:
                self._effort_s = 0.0
        return self.kept is not None


class Peak:
    """What a grip that outlasts the effort may keep of it. Give `hear` each tick's level."""

    def __init__(self) -> None:
        self._lately = deque([0.0], PEAK_TICKS)

    def hear(self, level: float) -> None:
        self._lately.append(level)

    @property
    def lasting(self) -> float:
        return min(self._lately)


def clinging(wanted: float, rest: float) -> float:
    """How far a finger on an object may still press. At `rest` it lets go."""
    return wanted + min(CLING, wanted - rest)
