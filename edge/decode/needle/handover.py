"""From one bank to the next. Both hear a few milliseconds, and each discharge is reported once."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.decode.decoder import Discharges
from edge.decode.needle.bank import Bank
from edge.decode.rhythm import REFRACTORY_S
from kernels.feed import CHANGED

CUT_S = 0.016  # by then the new bank has heard whole waveforms, even of those that peak just before
DATING_S = 0.003  # by which two models may date one discharge differently
OVERLAP_S = 0.04  # by then the old bank has decided all that peaked before the cut


class Handover:
    """The old bank answers for what peaks before the cut, and the new one for the rest."""

    def __init__(self, old: Bank, start_s: float, rate_hz: float) -> None:
        self._old, self._cut_s = old, start_s + CUT_S
        self.samples_left = math.ceil(OVERLAP_S * rate_hz)
        self._reported: list[tuple[int, int, float]] = []

    def merge(self, block: NDArray[np.float32], new: Discharges, n_path: int) -> Discharges:
        """`new` is what the new bank found in the block, which has at most `samples_left` rows."""
        self.samples_left -= len(block)
        old = self._old.decode(self._old.feed.take(block) % CHANGED, n_path)
        own = [old.only(old.onset_s < self._cut_s), new.only(new.onset_s >= self._cut_s - DATING_S)]
        both = Discharges.join(own)
        order = np.argsort(both.emitted_s, kind="stable")
        return both.only(order[np.array([self._is_first(both, k) for k in order], bool)])

    def _is_first(self, found: Discharges, row: int) -> bool:
        site = int(found.site[row])
        unit = int(found.unit_id[row])
        onset_s = float(found.onset_s[row])
        if any(
            (s, u) == (site, unit) and abs(t - onset_s) < REFRACTORY_S for s, u, t in self._reported
        ):
            return False
        self._reported.append((site, unit, onset_s))
        return True
