"""The latency watchdog: a pure policy that trades the beam's width for time."""

import math
from collections import deque

MIN_PATHS = 8
AT_RISK_S = 0.025  # of backlog
DROP_S = 0.08  # the backlog beyond which signal is too old to act on
HIGH_LOAD, LOW_LOAD = 0.85, 0.6  # computing time over signal time
WORTH_CUTTING = 0.25  # of load: under it, a backlog is other programs' doing, and a cut buys little
STARVED_DROPS, STARVED_S = 3, 2.0  # one drop is a hiccup of the host, but these are contention
CUT_PAUSE_S = 0.02
HOLD_S = 1.0
RESTORE_PAUSE_S = 0.12
RESTORE_FACTOR = 1.25
_LOAD_MEMORY_S = 0.05


class Watchdog:
    """Halves `n_path` when a deadline is at risk, and widens it again slowly.

    It widens only while a step would still leave the load under HIGH_LOAD, and only after HOLD_S
    without a cut, so it settles instead of oscillating.
    """

    def __init__(self, full_paths: int, min_paths: int = MIN_PATHS) -> None:
        self.n_path = self.full_paths = full_paths
        self.load = 0.0
        self.cuts_are_vain = False  # whether half the beam, or less, still needed a cut
        self._min_paths = min(min_paths, full_paths)
        self._peak_load = 0.0  # since the last chance to widen
        self._cut_s = self._widen_s = -math.inf
        self._backlog_s = 0.0
        self._paces: deque[float] = deque(maxlen=3)
        self._drops_s = deque([-math.inf] * STARVED_DROPS, maxlen=STARVED_DROPS)

    def observe(
        self,
        now_s: float,
        cost_s: float,
        signal_s: float,
        backlog_s: float,
        cpu_s: float = math.inf,
    ) -> int:
        """Account for a block of `signal_s` that took `cost_s`, and return the next `n_path`.

        Of that time the thread computed for `cpu_s`. The rest counts only if block after block has
        it, as with a GPU. A busy host makes a few blocks very late instead.
        """
        self._paces.append(cost_s / signal_s)
        cost_s = min(cost_s, max(cpu_s, min(self._paces) * signal_s))
        self.load += (cost_s / signal_s - self.load) * -math.expm1(-signal_s / _LOAD_MEMORY_S)
        self._peak_load = max(self._peak_load, self.load)
        # A backlog that is already shrinking fast needs no further cut.
        losing = backlog_s > AT_RISK_S and backlog_s > self._backlog_s - 0.25 * signal_s
        self._backlog_s = backlog_s
        if (losing and self.load > WORTH_CUTTING) or (
            self.load > HIGH_LOAD and cost_s > HIGH_LOAD * signal_s
        ):
            if now_s - self._cut_s >= CUT_PAUSE_S:
                self.cuts_are_vain = self.n_path <= max(self.full_paths / 2, self._min_paths)
                shrink = max(2.0, cost_s / signal_s / LOW_LOAD)
                narrower = max(int(self.n_path / shrink), self._min_paths)
                self.load *= narrower / self.n_path
                self.n_path, self._cut_s = narrower, now_s
            self._widen_s = now_s + HOLD_S
        elif now_s >= self._widen_s:
            if self._peak_load < LOW_LOAD and backlog_s <= AT_RISK_S:
                self.n_path = min(math.ceil(self.n_path * RESTORE_FACTOR), self.full_paths)
            self._widen_s, self._peak_load = now_s + RESTORE_PAUSE_S, self.load
        return self.n_path

    def overloaded(self, now_s: float) -> int:
        """Signal was dropped: go to the smallest beam, if decoding was the cause or drops go on.

        A wide beam is worth nothing on signal that never reaches it.
        """
        self._drops_s.append(now_s)
        if self.load > WORTH_CUTTING or now_s - self._drops_s[0] <= STARVED_S:
            self.n_path, self._cut_s, self._widen_s = self._min_paths, now_s, now_s + HOLD_S
        return self.n_path
