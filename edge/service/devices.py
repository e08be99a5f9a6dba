"""From the configuration to open devices, and to the channels that each model reads."""

from collections.abc import Sequence

from edge.control.health import SignalMonitor
from edge.errors import InputError
from edge.service.config import AmplifierConfig, Config, QuattrocentoConfig
from firmware_bridge.alpes.link import Hand
from firmware_bridge.amplifier import Amplifier
from firmware_bridge.quattrocento.link import Quattrocento
from firmware_bridge.serial_port import stable_name
from firmware_bridge.spikerbox.link import SpikerBox


class AmplifierOpener:
    """Opens the amplifier, and finds it again if it returns under another tty name."""

    def __init__(self, config: AmplifierConfig) -> None:
        self._config, self._path = config, str(config.port)

    def __call__(self) -> Amplifier:
        config = self._config
        if isinstance(config, QuattrocentoConfig):
            return Quattrocento(
                config.host, config.port, rate_hz=config.rate_hz, n_channels=config.channels
            )
        link = SpikerBox(self._path, baud=config.baud, n_channels=config.channels, bits=config.bits)
        self._path = stable_name(self._path)
        return link


class HandOpener:
    def __init__(self, path: str) -> None:
        self._path = path

    def __call__(self) -> Hand:
        hand = Hand(self._path)
        self._path = stable_name(self._path)
        return hand


def site_columns(config: AmplifierConfig, widths: Sequence[int]) -> list[range]:
    """Each model's amplifier channels: from its entry in `inputs`, or else one after another."""
    firsts = config.inputs or [sum(widths[:k]) for k in range(len(widths))]
    sites = [range(first, first + width) for first, width in zip(firsts, widths, strict=True)]
    for site in sites:
        if site.stop > config.channels:
            raise InputError(
                f"a model needs {len(site)} channels from input {site.start}, and the amplifier is "
                f"set to {config.channels}; correct amplifier.channels or amplifier.inputs"
            )
    return sites


def signal_monitor(config: Config, n_channels: int) -> SignalMonitor:
    amplifier = config.amplifier
    return SignalMonitor(
        amplifier.rate_hz,
        n_channels,
        rail=(1 << amplifier.bits - 1) - 1,
        uv_per_count=amplifier.microvolts_per_count,
        max_hum_uv=config.safety.max_hum_uv,
    )
