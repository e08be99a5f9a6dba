"""What the amplifiers' sections share. A number that is left at 0 is found out from the amplifier."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from edge.config.schema import number

if TYPE_CHECKING:
    from edge.config.amplifiers.lsl import LslConfig
    from edge.config.amplifiers.quattrocento import QuattrocentoConfig
    from edge.config.amplifiers.spikerbox import SpikerBoxConfig
    from edge.config.amplifiers.wearable import WearableConfig

AmplifierConfig: TypeAlias = "SpikerBoxConfig | QuattrocentoConfig | WearableConfig | LslConfig"

SCALE = number(1e-4, 1e3)
# By `kind`: the name of its module here, and in `edge.runtime.devices`. Only that one is imported.
FAMILIES = {
    "spikerbox": "spikerbox",
    "quattrocento": "quattrocento",
    **dict.fromkeys(("sessantaquattro", "sessantaquattro+", "muovi", "muovi+"), "wearable"),
    "lsl": "lsl",
}


class AmplifierSection:
    def completed(self, source: str, beside: Callable[[str], str]) -> Any:
        """With the defaults that depend on other keys, and with paths made absolute by `beside`."""
        return self


def section_of(kind: str) -> type:
    return import_module(f"edge.config.amplifiers.{FAMILIES[kind]}").SECTION


def unstated(config: AmplifierConfig) -> list[str]:
    keys = ("rate_hz", "bits", "channels", "microvolts_per_count")
    return [key for key in keys if not getattr(config, key)]
