"""Recent durations, in a fixed amount of memory."""

import numpy as np
from numpy.typing import ArrayLike


class Durations:
    def __init__(self, capacity: int = 8192) -> None:
        self._values_s = np.zeros(capacity)
        self.count = 0

    def add(self, duration_s: float) -> None:
        self._values_s[self.count % len(self._values_s)] = duration_s
        self.count += 1

    def summary_ms(self) -> dict[str, float] | None:
        """The median, the 99th percentile and the worst, or None before the first value."""
        return summary_ms(self._values_s[: self.count]) if self.count else None


def summary_ms(durations_s: ArrayLike) -> dict[str, float]:
    values_ms = 1000 * np.quantile(np.asarray(durations_s, float), [0.5, 0.99, 1])
    return dict(zip(("median", "p99", "worst"), values_ms.round(3).tolist(), strict=True))
