"""Telling live samples from those that a network has held back. No I/O."""

import math

STALE_S = 0.06  # under the service's limit for a silence
CATCHING_UP_S = 0.02  # of lag, shed at once, which no jitter explains
SETTLE_S = 0.1
DRIFT = 0.005  # by which the sender's clock may be slow


class Freshness:
    """The *lag* is the host's clock less the samples' own. At its lowest, they are live.

    While it is still falling, a backlog is arriving, and how old that is cannot be known.
    """

    def __init__(self) -> None:
        self._floor_s = self._anchor_s = math.inf
        self._at_s = self._settled_s = 0.0
        self._behind = False

    def is_late(self, now_s: float, newest_s: float) -> bool:
        return now_s - newest_s - self._floor_s > STALE_S / 2

    def young_s(self, now_s: float, newest_s: float) -> float:
        """How much of what has just arrived is live, back from its newest sample."""
        lag_s, drift_s = now_s - newest_s, DRIFT * (now_s - self._at_s)
        self._floor_s, self._at_s = min(self._floor_s + drift_s, lag_s), now_s
        self._anchor_s += drift_s
        # The tail of a slow catch-up is young enough, but would pass for a wrong sample rate.
        self._behind = lag_s - self._floor_s > (CATCHING_UP_S if self._behind else STALE_S)
        if self._behind or lag_s < self._anchor_s - CATCHING_UP_S:
            self._anchor_s, self._settled_s = lag_s, now_s + SETTLE_S
        elif now_s >= self._settled_s:  # so that a clock that is a little fast is no backlog
            self._anchor_s = self._floor_s
        return max(STALE_S - (lag_s - self._floor_s), 0.0) * (now_s >= self._settled_s)
