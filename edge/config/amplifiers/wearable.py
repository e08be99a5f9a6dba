"""The keys of a Sessantaquattro or a Muovi."""

import ipaddress
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from edge.base.errors import InputError
from edge.config.amplifiers.section import SCALE, AmplifierSection
from edge.config.schema import key, one_of, several, text, whole
from edge.decode.choices import MAX_SITES
from firmware_bridge.wearable import codec as wearable


def _ipv4(value: Any) -> str:
    try:
        return str(ipaddress.IPv4Address(text(value)))
    except ValueError:
        raise ValueError('an address such as "192.168.1.2"') from None


@dataclass(frozen=True)
class WearableConfig(AmplifierSection):
    host: str = key(_ipv4)
    kind: str = key(one_of(*wearable.WEARABLES))
    port: int = key(whole(1, 65535), 0)
    peer: str = key(_ipv4, "")
    rate_hz: int = key(one_of(500, 1000, 2000), 2000)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(SCALE, wearable.UV_PER_COUNT)
    channels: int = key(whole(1, 64), 0)
    inputs: tuple[int, ...] = key(several(whole(0, 63), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 64), 0)
    counts_of: str = ""

    def completed(self, source: str, beside: Callable[[str], str]) -> "WearableConfig":
        model = wearable.WEARABLES[self.kind]
        for name, fits, wanted in (
            ("channels", self.channels <= model.sizes[-1], f"at most {model.sizes[-1]}"),
            ("rate_hz", self.rate_hz in model.rates_hz, model.rates_hz[-1]),
        ):
            if not fits:
                raise InputError(
                    f"{source}: amplifier.{name} does not suit a {self.kind}; give {wanted}"
                )
        return replace(
            self, port=self.port or model.port, channels=self.channels or model.sizes[-1]
        )


SECTION = WearableConfig
