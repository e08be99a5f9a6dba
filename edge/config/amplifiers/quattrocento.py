"""The keys of a Quattrocento."""

from dataclasses import dataclass

from edge.config.amplifiers.section import SCALE, AmplifierSection
from edge.config.schema import key, one_of, several, text, whole
from edge.decode.choices import MAX_SITES
from firmware_bridge.quattrocento import codec as quattrocento


@dataclass(frozen=True)
class QuattrocentoConfig(AmplifierSection):
    host: str = key(text)
    rate_hz: int = key(one_of(*quattrocento.RATES_HZ))
    kind: str = key(one_of("quattrocento"))
    port: int = key(whole(1, 65535), quattrocento.PORT)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(SCALE, quattrocento.UV_PER_COUNT)
    channels: int = key(whole(1, 384), 96)
    inputs: tuple[int, ...] = key(several(whole(0, 383), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 256), 0)
    detection: str = key(one_of(*quattrocento.DETECTIONS), "monopolar")
    counts_of: str = ""


SECTION = QuattrocentoConfig
