"""From the configuration to open devices."""

from edge.config.settings import AmplifierConfig, Config, QuattrocentoConfig
from edge.control.health import SignalMonitor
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


def signal_monitor(config: Config, n_channels: int) -> SignalMonitor:
    amplifier = config.amplifier
    return SignalMonitor(
        amplifier.rate_hz,
        n_channels,
        rail=(1 << amplifier.bits - 1) - 1,
        uv_per_count=amplifier.microvolts_per_count,
        max_hum_uv=config.safety.max_hum_uv,
    )
