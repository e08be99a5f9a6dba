"""Opening a Quattrocento."""

import logging

from edge.config.amplifiers.quattrocento import QuattrocentoConfig
from edge.runtime.devices.openers import AmplifierOpener
from firmware_bridge.quattrocento.codec import N_EXTRA, WIDTHS
from firmware_bridge.quattrocento.link import Quattrocento

log = logging.getLogger(__name__)


class QuattrocentoOpener(AmplifierOpener[QuattrocentoConfig]):
    def __call__(self) -> Quattrocento:
        config = self.config
        return Quattrocento(
            config.host,
            config.port,
            rate_hz=config.rate_hz,
            n_channels=config.channels,
            detection=config.detection,
        )

    def probed(self) -> QuattrocentoConfig:
        if (channels := self.config.channels) in WIDTHS:
            log.warning(
                "amplifier.channels counts only EMG, so %d selects the next wider layout; "
                "for the frame of that width, write %d",
                *(channels, channels - N_EXTRA),
            )
        return self.config


OPENER = QuattrocentoOpener
