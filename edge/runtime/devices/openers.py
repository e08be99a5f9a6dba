"""From the configuration to open devices."""

import re
from collections.abc import Sequence

import numpy as np

from edge.base.recording import microvolts_per, scaling_factor
from edge.config.amplifiers import AmplifierConfig, LslConfig, QuattrocentoConfig, WearableConfig
from edge.config.settings import Config
from edge.effort.monitor import SignalMonitor
from edge.runtime.devices.link_monitor import RATE_TOLERANCE
from firmware_bridge.alpes.link import Hand
from firmware_bridge.amplifier import Amplifier
from firmware_bridge.errors import MismatchError
from firmware_bridge.lsl.link import LslLink
from firmware_bridge.quattrocento.link import Quattrocento
from firmware_bridge.serial_port import stable_name
from firmware_bridge.spikerbox.link import SpikerBox
from firmware_bridge.wearable.link import WearableLink

USUAL_RANGE_UV = 4096  # by which hum is judged, where no scale is known


class AmplifierOpener:
    """Opens the amplifier, and finds it again if it returns under another tty name.

    `columns` are the channels that will be used. A `live` link leaves out samples that come late.
    """

    def __init__(
        self, config: AmplifierConfig, columns: Sequence[int], *, live: bool = False
    ) -> None:
        self._config, self._columns, self._live, self._path = config, columns, live, ""

    def __call__(self) -> Amplifier:
        config = self._config
        if isinstance(config, QuattrocentoConfig):
            return Quattrocento(
                config.host,
                config.port,
                rate_hz=config.rate_hz,
                n_channels=config.channels,
                detection=config.detection,
            )
        if isinstance(config, WearableConfig):
            return WearableLink(
                config.kind,
                (config.host, config.port),
                rate_hz=config.rate_hz,
                n_channels=config.channels,
                peer=config.peer,
                live=self._live,
            )
        if isinstance(config, LslConfig):
            return self._scaled(config, LslLink(config.name, live=self._live))
        link = SpikerBox(
            self._path or config.port,
            baud=config.baud,
            n_channels=config.channels,
            bits=config.bits,
            kind=config.counts_of,
            least_channels=max(self._columns, default=0) + 1,
        )
        self._path = stable_name(self._path or config.port)
        return link

    def _scaled(self, config: LslConfig, link: LslLink) -> LslLink:
        for key, stated, found in (
            ("channels", config.channels, len(link.units)),
            ("rate_hz", config.rate_hz, link.rate_hz),
        ):
            if stated and abs(stated - found) > RATE_TOLERANCE * found * (key == "rate_hz"):
                raise MismatchError(
                    key, f"amplifier.{key} is {stated:g}, and the stream has {found:g}"
                )
        if config.unit != "counts":
            sizes_uv = [microvolts_per(config.unit or unit, powers=True) for unit in link.units]
            if unknown := [k for k in self._columns if k < len(sizes_uv) and not sizes_uv[k]]:
                named = re.sub(r"\W", "", link.units[unknown[0]])[:20] or "not given"
                cause = f"the unit of the stream's channel {unknown[0]} is {named}"
                raise MismatchError("unit", cause, "set amplifier.unit to V, mV, uV or counts")
            factors = [scaling_factor(text) for text in link.scaling_factors]
            if bad := [k for k in self._columns if k < len(factors) and not factors[k]]:
                cause = (
                    f"the scaling_factor of the stream's channel {bad[0]} is not a usable number"
                )
                raise MismatchError("unit", cause, "correct it, or set amplifier.unit to counts")
            pairs = zip(sizes_uv, factors, strict=True)
            scales_uv = np.array([(size or 1) * (factor or 1) for size, factor in pairs])
            link.scales = scales_uv / (config.microvolts_per_count or 1)
        return link


class HandOpener:
    def __init__(self, path: str) -> None:
        self._path = path

    def __call__(self) -> Hand:
        hand = Hand(self._path)
        self._path = stable_name(self._path)
        return hand


def signal_monitor(config: Config, n_channels: int) -> SignalMonitor:
    amplifier = config.amplifier
    rail = (1 << amplifier.bits - 1) - 1
    per_uv = rail / USUAL_RANGE_UV if amplifier.counts_of else 1
    return SignalMonitor(
        amplifier.rate_hz,
        n_channels,
        rail=rail,
        uv_per_count=amplifier.microvolts_per_count,
        max_hum_uv=config.safety.max_hum_uv * per_uv,
    )
