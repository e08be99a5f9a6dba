"""Opening a SpikerBox, and finding out from it what the configuration leaves unsaid."""

import logging
import time
from collections.abc import Sequence
from contextlib import closing

from edge.base.faults import Fault
from edge.config.amplifiers.section import unstated
from edge.config.amplifiers.spikerbox import SpikerBoxConfig
from edge.decode.model import AnyModel
from edge.runtime.devices.link_monitor import RATE_TOLERANCE, LinkMonitor
from edge.runtime.devices.openers import USUAL_RATE_HZ, AmplifierOpener
from firmware_bridge.amplifier import FIRST_SAMPLE_S
from firmware_bridge.errors import LinkError
from firmware_bridge.serial_port import stable_name
from firmware_bridge.spikerbox import codec
from firmware_bridge.spikerbox.link import Box, SpikerBox

log = logging.getLogger(__name__)

MEASURE_S = 0.8


class SpikerBoxOpener(AmplifierOpener[SpikerBoxConfig]):
    """It finds the box again if that returns under another tty name."""

    _path = ""

    def __call__(self) -> SpikerBox:
        config, path = self.config, self._path or self.config.port
        link = SpikerBox(
            path,
            baud=config.baud,
            n_channels=config.channels,
            bits=config.bits,
            kind=config.counts_of,
            least_channels=max(self.columns, default=0) + 1,
        )
        self._path = stable_name(path)
        return link

    def probed(self) -> SpikerBoxConfig:
        if not unstated(self.config):
            return self.config
        with closing(self()) as link:
            deadline_s = time.monotonic() + 2 * FIRST_SAMPLE_S
            while not (box := link.box):
                link.read(0.02)
                if time.monotonic() > deadline_s:
                    raise LinkError((Fault.CORRUPT if link.damaged else Fault.SILENCE).value)
            rate_hz = self.config.rate_hz or _measured_hz(link, box.is_shield)
        said = (box.kind, box.n_channels, box.bits, rate_hz)
        log.info("the amplifier is a %s: %d channels of %d bits at %.0f Hz", *said)
        return self._described(box, rate_hz)

    def guessed(self, model: AnyModel | None) -> SpikerBoxConfig:
        rate_hz, kind = (model.rate_hz, model.counts_of) if model else (USUAL_RATE_HZ, "")
        if kind == codec.SHIELD:  # release 0.2 fitted its models at the round rate
            rate_hz = _listed(rate_hz, codec.SHIELD_RATES_HZ) or rate_hz
        box = Box(kind or "SPIKERBOX", max(self.columns) + 1, codec.BITS.get(kind, 14))
        return self._described(box, rate_hz)

    def _described(self, box: Box, rate_hz: float) -> SpikerBoxConfig:
        return self._filled(
            rate_hz=rate_hz,
            bits=box.bits,
            channels=box.n_channels,
            microvolts_per_count=1.0,
            counts_of=box.kind,
        )


OPENER = SpikerBoxOpener


def _measured_hz(link: SpikerBox, is_shield: bool) -> float:
    """Roughly first, and then from the reads that came soonest. A rate in the maker's lists wins."""
    reads, n, began_s = [], 0, time.monotonic()
    link.discard()
    while (now_s := time.monotonic()) < began_s + MEASURE_S:
        if new := len(link.read(0.02)):
            reads.append((time.monotonic(), n := n + new))
    if n < 100:
        raise LinkError(Fault.SILENCE.value)
    monitor = LinkMonitor(n / (now_s - began_s))
    for read in reads:
        monitor.note(*read, 0)
    rates_hz = codec.SHIELD_RATES_HZ if is_shield else codec.RATES_HZ
    return _listed(monitor.measured_hz, rates_hz) or float(round(monitor.measured_hz))


def _listed(rate_hz: float, rates_hz: Sequence[float]) -> float | None:
    nearest = min(rates_hz, key=lambda listed: abs(listed - rate_hz))
    return nearest if abs(rate_hz / nearest - 1) < 2 * RATE_TOLERANCE / 3 else None
