"""Telling live samples from those that a network has held back. No I/O."""

import math

STALE_S = 0.06  # under the service's limit for a silence
CATCHING_UP_S = 0.02  # of lag shed within SETTLE_S, which shows that a backlog is still arriving
SETTLE_S = 0.1
DRIFT = 0.005  # by which the sender's clock may be slow
MEMORY_S = 0.15  # of `Pace`, which remembers the lowest lag for one to two such spans


class Freshness:
    """The *lag* is the host's clock less the samples' own. At its lowest, they are live.

    While it is still falling, a backlog is arriving, and how old that is cannot be known.
    """

    def __init__(self) -> None:
        self._floor_s = self._anchor_s = math.inf
        self._at_s = self._settled_s = 0.0
        self._behind = False

    def young_s(self, now_s: float, newest_s: float) -> float:
        """How much of what has just arrived is live, back from its newest sample."""
        lag_s, drift_s = now_s - newest_s, DRIFT * (now_s - self._at_s)
        self._floor_s, self._at_s = min(self._floor_s + drift_s, lag_s), now_s
        self._anchor_s += drift_s
        # The tail of a slow catch-up is young enough, but would pass for a wrong sample rate.
        self._behind = lag_s - self._floor_s > (CATCHING_UP_S if self._behind else STALE_S)
        if self._behind or _sheds_backlog(self._anchor_s - lag_s, now_s >= self._settled_s):
            self._anchor_s, self._settled_s = lag_s, now_s + SETTLE_S
        elif now_s >= self._settled_s:  # so that a clock that is a little fast is no backlog
            self._anchor_s = self._floor_s
        return max(STALE_S - (lag_s - self._floor_s), 0.0) * (now_s >= self._settled_s)


class Pace:
    """For a sender that stamps a backlog as new, which then only the count of samples gives away.

    By that count, a loss or a slow clock raises the lag for good. So a rise counts only against the
    last moments, and the samples are live again once they come at their usual pace.
    """

    def __init__(self) -> None:
        self._lows_s = [math.inf, math.inf]  # in the last span of MEMORY_S, and in this one
        self._anchor_s = math.inf
        self._span_s = self._settled_s = -math.inf

    def is_live(self, now_s: float, newest_s: float) -> bool:
        lag_s = now_s - newest_s
        held_up = lag_s - min(self._lows_s) > STALE_S
        if held_up or _sheds_backlog(self._anchor_s - lag_s, now_s >= self._settled_s):
            self._lows_s, self._span_s = [lag_s, lag_s], now_s
            self._anchor_s, self._settled_s = lag_s, now_s + SETTLE_S
        if now_s - self._span_s >= MEMORY_S:
            self._lows_s, self._span_s = [self._lows_s[1], lag_s], now_s
        self._lows_s[1] = min(self._lows_s[1], lag_s)
        if live := now_s >= self._settled_s:
            self._anchor_s = min(self._lows_s)
        return live


def _sheds_backlog(fall_s: float, live: bool) -> bool:
    """In a live stream, a fall within STALE_S is jitter: those samples were young enough."""
    return fall_s > (STALE_S if live else CATCHING_UP_S)
