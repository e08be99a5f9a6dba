"""Whether a live signal can be trusted. No amplifier reports a loose lead, so the samples must."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.control.safety import Fault

WINDOW_S = 0.1  # whole cycles of both 50 and 60 Hz
CHECK_EVERY_S = 0.02
RAILED_SHARE = 0.02
HUM_SHARE = 0.6
DAMAGED_SHARE = 0.05
RATE_TOLERANCE = 0.03
_MAINS_HZ = (50, 100, 150, 250, 60, 120, 180, 300)


@dataclass(frozen=True, eq=False)
class ChannelLevels:
    """One value for each channel, over the last WINDOW_S."""

    rms_uv: NDArray[np.float32]
    hum_uv: NDArray[np.float32]
    faulty: dict[Fault, NDArray[np.bool_]]


class SignalMonitor:
    """Watches each channel for flat stretches, rails and hum."""

    def __init__(
        self, rate_hz: float, n_channels: int, *, rail: int, uv_per_count: float, max_hum_uv: float
    ) -> None:
        n = round(WINDOW_S * rate_hz)
        angles = 2 * np.pi * np.outer(_MAINS_HZ, np.arange(n) / rate_hz)
        self._mains = (np.vstack([np.cos(angles), np.sin(angles)]) * np.sqrt(2) / n).astype(
            np.float32
        )
        self._window = np.zeros((n, n_channels), np.float32)
        self._rail, self._uv_per_count, self._max_hum_uv = rail, uv_per_count, max_hum_uv
        self._stride = round(CHECK_EVERY_S * rate_hz)
        self._until_check = n

    def push(self, counts: NDArray[np.int16]) -> ChannelLevels | None:
        """New levels, whenever a check is due."""
        n = min(len(counts), len(self._window))
        self._window[: len(self._window) - n] = self._window[n:]
        self._window[len(self._window) - n :] = counts[len(counts) - n :]
        self._until_check -= len(counts)
        if self._until_check > 0:
            return None
        self._until_check = self._stride
        window = self._window
        centred = (window - window.mean(axis=0)) * np.float32(self._uv_per_count)
        power, hum = np.mean(centred**2, axis=0), np.sum((self._mains @ centred) ** 2, axis=0)
        faulty = {
            Fault.RAILED: np.mean(np.abs(window) >= self._rail, axis=0) > RAILED_SHARE,
            Fault.FLAT: np.ptp(window[len(window) // 2 :], axis=0) == 0,
            Fault.HUM: (hum > HUM_SHARE * power) & (hum > self._max_hum_uv**2),
        }
        return ChannelLevels(np.sqrt(power), np.sqrt(hum), faulty)


class LinkMonitor:
    """Measures the sample rate against the host's clock, and the share of damaged frames."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz, self.measured_hz = rate_hz, rate_hz
        self.faults: dict[Fault, str] = {}
        self._marks: deque[tuple[float, int, int]] = deque(maxlen=20)

    def restart(self) -> None:
        """After a gap. A verdict stands until there is evidence for another."""
        self._marks.clear()

    def note(self, now_s: float, n_samples: int, n_damaged: int) -> None:
        """Take the running totals, at a moment when data has just arrived."""
        if self._marks and now_s - self._marks[-1][0] < WINDOW_S:
            return
        self._marks.append((now_s, n_samples + n_damaged, n_damaged))
        if len(self._marks) < 2:
            return
        marks, faults = np.array(self._marks) - self._marks[0], dict(self.faults)
        _, frames, damaged = marks[-1] - marks[-2]
        faults.pop(Fault.CORRUPT, None)
        if damaged > DAMAGED_SHARE * frames:
            faults[Fault.CORRUPT] = ""
        if len(marks) >= 4:
            # The median slope over all pairs of marks, which one late read cannot tilt.
            first, second = np.triu_indices(len(marks), 1)
            spans = marks[second] - marks[first]
            self.measured_hz = float(np.median(spans[:, 1] / spans[:, 0]))
            if abs(self.measured_hz / self.rate_hz - 1) <= RATE_TOLERANCE + 0.015 / marks[-1, 0]:
                if len(marks) >= 10:
                    faults.pop(Fault.WRONG_RATE, None)
            else:
                faults.setdefault(Fault.WRONG_RATE, f"{self.measured_hz:.0f} Hz measured")
        self.faults = faults  # replaced whole, since another thread reads it
