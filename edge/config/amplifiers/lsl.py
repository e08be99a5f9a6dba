"""The keys of an LSL stream."""

from dataclasses import dataclass
from typing import Any

from edge.base.recording import MAX_CHANNELS, microvolts_per
from edge.config.amplifiers.section import SCALE, AmplifierSection
from edge.config.schema import key, number, one_of, several, text, whole
from edge.decode.choices import MAX_SITES


def _unit(value: Any) -> str:
    if not isinstance(value, str) or not (microvolts_per(value) or value == "counts"):
        raise ValueError("one of V, mV, uV, counts")
    return value


@dataclass(frozen=True)
class LslConfig(AmplifierSection):
    name: str = key(text)
    kind: str = key(one_of("lsl"))
    unit: str = key(_unit, "")
    rate_hz: float = key(number(200, 100000), 0.0)
    bits: int = key(one_of(16), 16)
    microvolts_per_count: float = key(SCALE, 0.0)
    channels: int = key(whole(1, MAX_CHANNELS), 0)
    inputs: tuple[int, ...] = key(several(whole(0, MAX_CHANNELS - 1), MAX_SITES), ())
    channels_per_site: int = key(whole(1, 256), 0)
    counts_of: str = ""


SECTION = LslConfig
