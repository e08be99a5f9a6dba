"""The [amplifier] section. A number that is left at 0 is found out from the amplifier."""

import ipaddress
from dataclasses import dataclass, replace
from typing import Any

from edge.base.errors import InputError
from edge.base.recording import MAX_CHANNELS, microvolts_per
from edge.config.schema import key, number, one_of, several, text, whole
from edge.decode.choices import MAX_SITES
from firmware_bridge.quattrocento import codec as quattrocento
from firmware_bridge.wearable import codec as wearable

_SCALE = number(1e-4, 1e3)


def _ipv4(value: Any) -> str:
    try:
        return str(ipaddress.IPv4Address(text(value)))
    except ValueError:
        raise ValueError('an address such as "192.168.1.2"') from None


def _unit(value: Any) -> str:
    if not isinstance(value, str) or not (microvolts_per(value) or value == "counts"):
        raise ValueError("one of V, mV, uV, counts")
    return value


@dataclass(frozen=True)
class SpikerBoxConfig:
    port: str = key(text)
    rate_hz: float = key(number(200, 100000), 0.0)
    bits: int = key(one_of(10, 14), 0)
    microvolts_per_count: float = key(_SCALE, 0.0)
    kind: str = key(one_of("spikerbox"), "spikerbox")
    channels: int = key(whole(1, 6), 0)
    baud: int = key(whole(9600, 4000000), 222222)
    inputs: tuple[int, ...] = key(several(whole(0, 5), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 6), 0)
    counts_of: str = ""  # no key: the amplifier whose counts stand in for µV, if no scale is known


@dataclass(frozen=True)
class QuattrocentoConfig:
    host: str = key(text)
    rate_hz: int = key(one_of(*quattrocento.RATES_HZ))
    kind: str = key(one_of("quattrocento"))
    port: int = key(whole(1, 65535), quattrocento.PORT)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(_SCALE, quattrocento.UV_PER_COUNT)
    channels: int = key(whole(1, 384), 96)
    inputs: tuple[int, ...] = key(several(whole(0, 383), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 256), 0)
    detection: str = key(one_of(*quattrocento.DETECTIONS), "monopolar")
    counts_of: str = ""


@dataclass(frozen=True)
class WearableConfig:
    host: str = key(_ipv4)
    kind: str = key(one_of(*wearable.WEARABLES))
    port: int = key(whole(1, 65535), 0)
    peer: str = key(_ipv4, "")
    rate_hz: int = key(one_of(500, 1000, 2000), 2000)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(_SCALE, wearable.UV_PER_COUNT)
    channels: int = key(whole(1, 64), 0)
    inputs: tuple[int, ...] = key(several(whole(0, 63), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 64), 0)
    counts_of: str = ""

    def completed(self, source: str) -> "WearableConfig":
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


@dataclass(frozen=True)
class LslConfig:
    name: str = key(text)
    kind: str = key(one_of("lsl"))
    unit: str = key(_unit, "")
    rate_hz: float = key(number(200, 100000), 0.0)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(_SCALE, 0.0)
    channels: int = key(whole(1, MAX_CHANNELS), 0)
    inputs: tuple[int, ...] = key(several(whole(0, MAX_CHANNELS - 1), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 256), 0)
    counts_of: str = ""


AmplifierConfig = SpikerBoxConfig | QuattrocentoConfig | WearableConfig | LslConfig
KINDS: dict[str, type] = {
    "spikerbox": SpikerBoxConfig,
    "quattrocento": QuattrocentoConfig,
    **dict.fromkeys(wearable.WEARABLES, WearableConfig),
    "lsl": LslConfig,
}
