"""Taking a stretch of signal from the amplifier, outside the service."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from edge.base.faults import Fault
from edge.base.recording import Recording, check_size
from edge.config.amplifiers.section import AmplifierConfig
from edge.config.amplifiers.wearable import WearableConfig
from edge.config.captured import as_recording
from edge.runtime.devices.link_monitor import LinkMonitor
from edge.runtime.devices.openers import amplifier_opener
from firmware_bridge.amplifier import FIRST_SAMPLE_S, Amplifier, Counts
from firmware_bridge.errors import DeviceError, ReplyError

log = logging.getLogger(__name__)

SILENCE_S = 1.0
DIAL_IN_S = 15.0


@dataclass(frozen=True, eq=False)
class Capture:
    counts: Counts  # as received
    recording: Recording  # on the amplifier's clock: each sample that is known to be lost is NaN
    link: LinkMonitor
    damaged: int
    interruption: DeviceError | None  # why it ended early; what came before is kept

    @property
    def lost(self) -> int:
        return int(np.isnan(self.recording.samples[:, 0]).sum())

    def require_whole(self) -> None:
        if self.interruption:
            raise self.interruption
        for fault, detail in self.link.faults.items():
            raise ReplyError(fault.explain(detail))


class _Losses:
    """Where samples are missing: by the device's counter, or else by damaged frames and the clock."""

    def __init__(self, rate_hz: float) -> None:
        self.monitor, self.total = LinkMonitor(rate_hz), 0
        self.gaps: list[tuple[int, int]] = []  # the samples received before each, and its length
        self._damaged, self._timed = 0, 0

    def note(self, link: Amplifier, now_s: float, first: int, stop: int) -> None:
        """After a read that brought the samples from `first` to `stop`."""
        self.monitor.note(now_s, stop, link.damaged - link.skipped, link.skipped)
        timed = round(self.monitor.lost_s * self.monitor.rate_hz)
        if link.gaps is not None:  # a backlog that arrives slowly would fool the clock
            new = [(first + row, n) for row, n in link.gaps if first + row < stop]
        else:
            damaged = link.damaged - self._damaged if first else 0
            new = [(first, damaged), (self.monitor.lost_at, timed - self._timed)]
        self._damaged, self._timed = link.damaged, timed
        self.gaps += [(at, n) for at, n in new if n]
        self.total += sum(n for _, n in new)

    def spread(self, received: Recording, most: int) -> Recording:
        if not self.gaps:
            return received
        steps = np.ones(len(received.samples), np.int64)
        for at, n in self.gaps:
            if at < len(steps) - 1:  # no later frame confirms the last one's counter
                steps[at] += n
        rows = np.cumsum(steps) - 1
        rows = rows[rows < most]
        samples = np.full((rows[-1] + 1, received.samples.shape[1]), np.nan, np.float32)
        samples[rows] = received.samples[: len(rows)]
        return replace(received, samples=samples)


def capture(
    config: AmplifierConfig,
    columns: Sequence[int],
    duration_s: float,
    keep_going: Callable[[float], bool] = lambda _: True,
) -> Capture:
    """`keep_going` is told the seconds captured so far, and ends the capture by returning False."""
    check_size("the recording", round(duration_s * config.rate_hz), len(columns))
    counts = np.zeros((round(duration_s * config.rate_hz), len(columns)), np.int16)
    losses, n, interruption = _Losses(config.rate_hz), 0, None
    with closing(amplifier_opener(config, columns)()) as link:
        deadline_s = time.monotonic() + (
            DIAL_IN_S if isinstance(config, WearableConfig) else 2 * FIRST_SAMPLE_S
        )
        try:
            while (done := n + losses.total) < len(counts) and keep_going(done / config.rate_hz):
                new, now_s = link.read(0.05)[: len(counts) - n], time.monotonic()
                if len(new):
                    counts[n : n + len(new)] = new[:, list(columns)]
                    losses.note(link, now_s, n, n + len(new))
                    n, deadline_s = n + len(new), now_s + SILENCE_S
                elif now_s > deadline_s:
                    raise ReplyError(
                        (Fault.CORRUPT if link.damaged and not n else Fault.SILENCE).value
                    )
        except DeviceError as error:
            if n == 0:
                raise
            interruption = error
        damaged = link.damaged
    recording = losses.spread(as_recording(config, columns, counts[:n]), len(counts))
    return Capture(counts[:n], recording, losses.monitor, damaged, interruption)
