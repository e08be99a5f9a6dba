"""What the arrival of samples says about the amplifier's link.

The *lag* is the host's clock less the samples' own. A late read raises it, and the next read
brings it back. A loss raises it for good, in one step. A wrong rate tilts it all the time.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from edge.base.faults import Fault

WINDOW_S = 0.1
DAMAGED_SHARE = 0.05
RATE_TOLERANCE = 0.03
JITTER_S = 0.004  # of the earliest read in a window
SMALLEST_LOSS_S = 0.008
GAP_FACTOR = 1.5  # times the usual pause between reads
LOSSY_SHARE = 0.3  # of a second; control rides out less
CONFIRMING = 3  # windows that a rise must last, since a busy host can be late for a whole one
_KEPT = 20  # windows


@dataclass
class _Window:
    began_s: float
    at_s: float  # the read with the least lag
    lag_s: float
    gap_s: float = 0.0  # the most that a read brought too little, after an unusual pause
    gap_at: int = 0  # the samples received before that read
    lost_s: float = 0.0  # by the clock
    skipped_s: float = 0.0  # by the device's counter


class LinkMonitor:
    """Measures the sample rate, the samples lost without a trace, and the share of damaged frames."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz, self.measured_hz = rate_hz, rate_hz
        self.faults: dict[Fault, str] = {}  # replaced whole, since another thread reads it
        self.lost_s = 0.0  # estimated from the clock
        self.lost_at = 0  # the samples received before the latest such loss
        self._n_samples = self._n_skipped = 0
        self._windows: deque[_Window] = deque(maxlen=_KEPT)
        self._reads: deque[tuple[float, int, int]] = deque(maxlen=1024)  # of the last WINDOW_S
        self._pause_s = 0.0
        self._floor_s = math.nan  # the lag up to which losses have been counted

    def restart(self) -> None:
        """After a gap. A verdict on the rate stands until there is evidence for another."""
        self._windows.clear()
        self._reads.clear()
        self._floor_s = math.nan
        self._set(Fault.LOSSY, False)

    def note(self, now_s: float, n_samples: int, n_damaged: int, n_skipped: int = 0) -> None:
        """Take the running totals, as data arrives. A device's counter tells what was skipped."""
        frames = n_samples + n_damaged + n_skipped
        lag_s, gap, rise_s = now_s - frames / self.rate_hz, False, 0.0
        if self._reads:
            then_s, before, _ = self._reads[-1]
            rise_s = lag_s - (then_s - before / self.rate_hz)
            usual_s = self._pause_s or now_s - then_s
            gap = rise_s > SMALLEST_LOSS_S / 2 and now_s - then_s > GAP_FACTOR * usual_s
            self._pause_s = usual_s + 0.1 * (now_s - then_s - usual_s)
        self._judge_damage(now_s, frames, n_damaged)
        if not self._windows or now_s - self._windows[-1].began_s >= WINDOW_S:
            self._judge_rate()
            self._count_losses()
            self._judge_losses()
            self._windows.append(_Window(now_s, now_s, lag_s))
        window = self._windows[-1]
        if gap and rise_s > window.gap_s:
            window.gap_at, window.gap_s = self._n_samples, rise_s
        window.skipped_s += (n_skipped - self._n_skipped) / self.rate_hz
        self._n_samples, self._n_skipped = n_samples, n_skipped
        if window.skipped_s:
            self._judge_losses()
        if lag_s < window.lag_s:
            window.at_s, window.lag_s = now_s, lag_s

    def _judge_damage(self, now_s: float, frames: int, n_damaged: int) -> None:
        self._reads.append((now_s, frames, n_damaged))
        while len(self._reads) > 2 and now_s - self._reads[1][0] >= WINDOW_S:
            self._reads.popleft()
        _, first, damaged = self._reads[0]
        enough = max(frames - first, WINDOW_S * self.rate_hz / 2)
        self._set(Fault.CORRUPT, n_damaged - damaged > DAMAGED_SHARE * enough)

    def _judge_rate(self) -> None:
        """Only stretches without a gap count, and nearly all of them must agree.

        Chunks that are delayed at random can tilt a few stretches alike, but not the whole.
        """
        if len(self._windows) < 3:
            return
        first, last = self._windows[0], self._windows[-1]
        drift_s = abs(last.lag_s - first.lag_s)
        allowed_s = RATE_TOLERANCE * (last.at_s - first.at_s)
        if drift_s <= allowed_s and len(self._windows) > _KEPT // 3:
            self._set(Fault.WRONG_RATE, False)
        spans = [
            (b.lag_s - a.lag_s, b.at_s - a.at_s)
            for a, b in pairwise(self._windows)
            if not (a.gap_s or b.gap_s)
        ]
        if len(spans) < 2:
            return
        tilts = sorted(rise_s / span_s for rise_s, span_s in spans)
        tilt, uncertainty = median(tilts), JITTER_S / sum(span_s for _, span_s in spans)
        self.measured_hz = self.rate_hz * (1 - tilt)
        low, high = tilts[len(tilts) // 4], tilts[-1 - len(tilts) // 4]
        if abs(tilt) <= RATE_TOLERANCE + uncertainty:
            if len(spans) >= _KEPT // 3:
                self._set(Fault.WRONG_RATE, False)
        elif (low > RATE_TOLERANCE / 2 or high < -RATE_TOLERANCE / 2) and (
            drift_s > allowed_s + max(window.gap_s for window in self._windows) / 2
        ):
            self._set(Fault.WRONG_RATE, True, f"{self.measured_hz:.0f} Hz measured")

    def _count_losses(self) -> None:
        recent = list(self._windows)[-CONFIRMING - 1 :]
        if len(recent) <= CONFIRMING:
            self._floor_s = min((window.lag_s for window in recent), default=math.nan)
            return
        floor_s = min(window.lag_s for window in recent[1:])
        rise_s, self._floor_s = floor_s - self._floor_s, floor_s
        if rise_s >= SMALLEST_LOSS_S and (gap := max(recent[:2], key=lambda w: w.gap_s)).gap_s:
            recent[1].lost_s = rise_s
            self.lost_s, self.lost_at = self.lost_s + rise_s, gap.gap_at

    def _judge_losses(self) -> None:
        """Over a second. The clock's evidence for it is CONFIRMING windows older than the counter's."""
        windows, n = list(self._windows), round(1 / WINDOW_S)
        lost_s = sum(window.lost_s for window in windows[-n - CONFIRMING :])
        skipped_s = sum(window.skipped_s for window in windows[-n:])
        self._set(Fault.LOSSY, lost_s + skipped_s > LOSSY_SHARE)

    def _set(self, fault: Fault, present: bool, detail: str = "") -> None:
        if present != (fault in self.faults):
            others = {other: text for other, text in self.faults.items() if other is not fault}
            self.faults = {**others, fault: detail} if present else others
