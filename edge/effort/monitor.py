"""Whether a live signal can be trusted. No amplifier reports a loose lead, so the samples must."""

import numpy as np
from numpy.typing import NDArray

from edge.base.faults import Fault
from kernels.levels import Levels

RAILED_SHARE = 0.02
HUM_SHARE = 0.6


class SignalMonitor:
    """Watches each channel for flat stretches, rails and hum, over the last 0.1 s."""

    def __init__(
        self, rate_hz: float, n_channels: int, *, rail: int, uv_per_count: float, max_hum_uv: float
    ) -> None:
        self._levels, self._uv_per_count = Levels(rate_hz, n_channels, rail), uv_per_count
        self._max_hum = (max_hum_uv / uv_per_count) ** 2
        names = ("power", "hum", "n_railed", "same")
        self._power, self._hum, self._railed, self._same = (self._levels.channels[n] for n in names)

    @property
    def rms_uv(self) -> NDArray[np.float32]:
        return np.sqrt(self._power) * np.float32(self._uv_per_count)

    def push(self, counts: NDArray[np.int16]) -> dict[Fault, list[int]]:
        """Every 10 ms, the channels that have each fault. Otherwise nothing."""
        faulty: dict[Fault, list[int]] = {}
        if self._levels.push(counts):
            n, columns = self._levels.n, (self._power, self._hum, self._railed, self._same)
            for k, (power, hum, railed, same) in enumerate(
                zip(*(c.tolist() for c in columns), strict=True)
            ):
                if railed > RAILED_SHARE * n:
                    faulty.setdefault(Fault.RAILED, []).append(k)
                if same >= n // 2:
                    faulty.setdefault(Fault.FLAT, []).append(k)
                if hum > max(HUM_SHARE * power, self._max_hum):
                    faulty.setdefault(Fault.HUM, []).append(k)
        return faulty
