"""Listening for a Sessantaquattro or a Muovi."""

from edge.config.amplifiers.wearable import WearableConfig
from edge.runtime.devices.openers import AmplifierOpener
from firmware_bridge.wearable.link import WearableLink


class WearableOpener(AmplifierOpener[WearableConfig]):
    def __call__(self) -> WearableLink:
        config = self.config
        return WearableLink(
            config.kind,
            (config.host, config.port),
            rate_hz=config.rate_hz,
            n_channels=config.channels,
            peer=config.peer,
            live=self.live,
        )


OPENER = WearableOpener
