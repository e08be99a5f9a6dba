"""How long a firm contraction has lasted, which the discharges' own times tell before any effort."""

from collections.abc import Sequence

FIRM_EFFORT = 0.5
FIRM_DISCHARGES = 4  # fewer can be errors
SHORTEST_SILENCE_S = 0.1  # recruited units each fire about this often


def firm_for(
    before_s: Sequence[float], efforts: Sequence[float], elapsed_s: float
) -> tuple[float, ...]:
    """Where no discharges tell, how long each effort has been firm."""
    lasted = zip(before_s, efforts, strict=True)
    return tuple(firm_s + elapsed_s if now >= FIRM_EFFORT else 0.0 for firm_s, now in lasted)


class Bout:
    """A bout runs from its first discharge to its latest, while their mean rate is firm."""

    def __init__(self) -> None:
        self._silence_s = 0.0
        self.end()

    def end(self) -> None:
        self.firm_s = self._bout_s = 0.0
        self._count = 0

    def advance(self, n_discharges: int, elapsed_s: float, reference_hz: float) -> None:
        """`reference_hz` is the pooled rate at an effort of 1."""
        self._silence_s += elapsed_s
        firm_hz, lasted_s = FIRM_EFFORT * reference_hz, self._bout_s + self._silence_s
        if self._silence_s > max(SHORTEST_SILENCE_S, 1 / firm_hz) or (
            lasted_s > SHORTEST_SILENCE_S and self._count < firm_hz * lasted_s
        ):
            self.end()
        if n_discharges:
            self._bout_s = lasted_s if self._count else 0.0
            self._count, self._silence_s = self._count + n_discharges, 0.0
            firm = self._count >= max(FIRM_DISCHARGES, 1 + firm_hz * self._bout_s)
            self.firm_s = self._bout_s if firm else 0.0
