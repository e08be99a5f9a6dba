"""The last few seconds of a running service, for live views."""

from collections import deque

from edge.service.observer import Block, Observer


class Activity(Observer):
    def __init__(self, rate_hz: float) -> None:
        self.now_s = 0.0  # signal time
        self._rate_hz = rate_hz
        self._discharges: deque[tuple[float, int, int]] = deque(maxlen=8192)

    def block(self, block: Block) -> None:
        if block.first == 0:
            self._discharges.clear()
        found = block.found
        self._discharges.extend(
            zip(found.onset_s.tolist(), found.site.tolist(), found.unit_id.tolist(), strict=True)
        )
        self.now_s = (block.first + len(block.counts)) / self._rate_hz

    def trains(self, span_s: float) -> dict[tuple[int, int], list[float]]:
        """By (site, unit), the times of recent discharges, in seconds before now (negative)."""
        now_s = self.now_s
        trains: dict[tuple[int, int], list[float]] = {}
        for onset_s, site, unit in reversed(self._discharges.copy()):
            if onset_s < now_s - span_s - 0.1:
                break
            if now_s - span_s < onset_s <= now_s:
                trains.setdefault((site, unit), []).append(onset_s - now_s)
        return trains
