"""Taking a stretch of signal from the amplifier, outside the service."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from edge.config.amplifiers import AmplifierConfig, WearableConfig
from edge.control.link import LinkMonitor
from edge.control.safety import Fault
from edge.devices.openers import AmplifierOpener
from edge.formats.recording import Recording, check_size
from firmware_bridge.amplifier import FIRST_SAMPLE_S, Counts
from firmware_bridge.errors import DeviceError, ReplyError

log = logging.getLogger(__name__)

SILENCE_S = 1.0
DIAL_IN_S = 15.0


@dataclass(frozen=True, eq=False)
class Capture:
    counts: Counts
    recording: Recording
    link: LinkMonitor
    damaged: int
    interruption: DeviceError | None  # why it ended early; what came before is kept

    def require_whole(self) -> None:
        if self.interruption:
            raise self.interruption
        for fault, detail in self.link.faults.items():
            raise ReplyError(fault.explain(detail))


def capture(
    config: AmplifierConfig,
    columns: Sequence[int],
    duration_s: float,
    keep_going: Callable[[float], bool] = lambda _: True,
) -> Capture:
    """`keep_going` is told the seconds captured so far, and ends the capture by returning False."""
    check_size("the recording", round(duration_s * config.rate_hz), len(columns))
    counts = np.zeros((round(duration_s * config.rate_hz), len(columns)), np.int16)
    monitor, n, interruption = LinkMonitor(config.rate_hz), 0, None
    with closing(AmplifierOpener(config, columns)()) as link:
        deadline_s = time.monotonic() + (
            DIAL_IN_S if isinstance(config, WearableConfig) else 2 * FIRST_SAMPLE_S
        )
        try:
            while n < len(counts) and keep_going(n / config.rate_hz):
                new, now_s = link.read(0.05)[: len(counts) - n], time.monotonic()
                if len(new):
                    counts[n : n + len(new)] = new[:, list(columns)]
                    n, deadline_s = n + len(new), now_s + SILENCE_S
                    monitor.note(now_s, n, link.damaged - link.skipped, link.skipped)
                elif now_s > deadline_s:
                    raise ReplyError(
                        (Fault.CORRUPT if link.damaged and not n else Fault.SILENCE).value
                    )
        except DeviceError as error:
            if n == 0:
                raise
            interruption = error
        damaged = link.damaged
    recording = as_recording(config, columns, counts[:n])
    return Capture(counts[:n], recording, monitor, damaged, interruption)


def as_recording(config: AmplifierConfig, columns: Sequence[int], counts: Counts) -> Recording:
    return Recording(
        counts * np.float32(config.microvolts_per_count),
        config.rate_hz,
        tuple(f"EMG {column}" for column in columns),
        "the amplifier's signal",
        physical=not config.counts_of,
        counts_of=config.counts_of,
    )
