"""The keys of a SpikerBox."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from edge.config.amplifiers.section import SCALE, AmplifierSection
from edge.config.schema import key, number, one_of, several, text, whole
from edge.decode.choices import MAX_SITES


@dataclass(frozen=True)
class SpikerBoxConfig(AmplifierSection):
    port: str = key(text)
    rate_hz: float = key(number(200, 100000), 0.0)
    bits: int = key(one_of(10, 14), 0)
    microvolts_per_count: float = key(SCALE, 0.0)
    kind: str = key(one_of("spikerbox"), "spikerbox")
    channels: int = key(whole(1, 6), 0)
    baud: int = key(whole(9600, 4000000), 222222)
    inputs: tuple[int, ...] = key(several(whole(0, 5), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 6), 0)
    counts_of: str = ""  # no key: the amplifier whose counts stand in for µV, if no scale is known

    def completed(self, source: str, beside: Callable[[str], str]) -> "SpikerBoxConfig":
        return replace(self, port=beside(self.port))


SECTION = SpikerBoxConfig
