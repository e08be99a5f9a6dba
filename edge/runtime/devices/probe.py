"""Finding out from the amplifier what the configuration leaves unsaid."""

import logging
import re
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from edge.config.amplifiers import AmplifierConfig, LslConfig, QuattrocentoConfig, SpikerBoxConfig
from edge.control.safety import Fault
from edge.decode.model import AnyModel
from edge.runtime.devices.link_monitor import RATE_TOLERANCE, LinkMonitor
from edge.runtime.devices.openers import AmplifierOpener
from firmware_bridge.amplifier import FIRST_SAMPLE_S
from firmware_bridge.errors import LinkError
from firmware_bridge.lsl.link import LslLink
from firmware_bridge.quattrocento.codec import WIDTHS
from firmware_bridge.spikerbox import codec
from firmware_bridge.spikerbox.link import SpikerBox

log = logging.getLogger(__name__)

MEASURE_S = 0.8
LSL_STEP_UV = 0.5  # of the 16 bits in which a stream is decoded and recorded: ±16 mV


def unstated(config: AmplifierConfig) -> list[str]:
    keys = ("rate_hz", "bits", "channels", "microvolts_per_count")
    return [key for key in keys if not getattr(config, key)]


def probed(config: AmplifierConfig, columns: Sequence[int]) -> AmplifierConfig:
    """With nothing unstated. It opens the amplifier only if it has to."""
    if isinstance(config, QuattrocentoConfig) and config.channels in WIDTHS:
        log.warning(
            "amplifier.channels counts only EMG, so %d selects the next wider layout; "
            "for the frame of that width, write %d",
            *(config.channels, config.channels - 24),
        )
    if not unstated(config):
        return config
    with closing(AmplifierOpener(config, columns)()) as link:
        if isinstance(link, LslLink):
            return _filled(config, link.rate_hz, 16, len(link.units), "")
        assert isinstance(link, SpikerBox)
        deadline_s = time.monotonic() + 2 * FIRST_SAMPLE_S
        while not (box := link.box):
            link.read(0.02)
            if time.monotonic() > deadline_s:
                raise LinkError((Fault.CORRUPT if link.damaged else Fault.SILENCE).value)
        rate_hz = config.rate_hz or _measured_hz(link, box.is_shield)
    log.info(
        "the amplifier is a %s: %d channels of %d bits at %.0f Hz",
        box.kind,
        box.n_channels,
        box.bits,
        rate_hz,
    )
    return _filled(config, rate_hz, box.bits, box.n_channels, box.kind)


def guessed(
    config: AmplifierConfig, columns: Sequence[int], model: AnyModel | None
) -> AmplifierConfig:
    """While the amplifier is absent. Its link refuses it later, if the guess was wrong."""
    rate_hz, kind = (model.rate_hz, model.counts_of) if model else (10000.0, "")
    if kind == codec.SHIELD:  # release 0.2 fitted its models at the round rate
        rate_hz = _listed(rate_hz, codec.SHIELD_RATES_HZ) or rate_hz
    return _filled(config, rate_hz, codec.BITS.get(kind, 14), max(columns) + 1, kind or "SPIKERBOX")


def _filled(
    config: AmplifierConfig, rate_hz: float, bits: int, n_channels: int, kind: str
) -> AmplifierConfig:
    found: dict[str, Any] = {"rate_hz": rate_hz, "bits": bits, "channels": n_channels}
    found["microvolts_per_count"] = 1.0
    changes = {key: found[key] for key in unstated(config)}
    if isinstance(config, LslConfig) and "microvolts_per_count" in changes:
        if config.unit == "counts":
            changes["counts_of"] = "LSL" + re.sub(r"\W", "", config.name, flags=re.ASCII)
        else:
            changes["microvolts_per_count"] = LSL_STEP_UV
    elif isinstance(config, SpikerBoxConfig) and "microvolts_per_count" in changes:
        changes["counts_of"] = kind
    return replace(config, **changes)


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
