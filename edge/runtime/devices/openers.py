"""From the configuration to open devices."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, Generic, TypeVar

from edge.base.extras import require_lab
from edge.config.amplifiers.section import FAMILIES, AmplifierConfig, unstated
from edge.config.settings import Config, HandConfig
from edge.decode.model import AnyModel
from edge.effort.monitor import SignalMonitor
from firmware_bridge.amplifier import Amplifier
from firmware_bridge.hand import HANDS, Hand, open_hand
from firmware_bridge.serial_port import stable_name

USUAL_RANGE_UV = 4096  # by which hum is judged, where no scale is known
USUAL_RATE_HZ = 10000.0  # the guess, where not even a model tells

C = TypeVar("C", bound=AmplifierConfig)


class AmplifierOpener(ABC, Generic[C]):
    """Each call opens the amplifier anew. The module of each family has a subclass, as `OPENER`.

    `columns` are the channels that will be used. A `live` link leaves out samples that come late.
    """

    def __init__(self, config: C, columns: Sequence[int], live: bool) -> None:
        self.config, self.columns, self.live = config, columns, live

    @abstractmethod
    def __call__(self) -> Amplifier: ...

    def probed(self) -> C:
        """The configuration with nothing unstated. It opens the amplifier only if it has to."""
        return self.config

    def guessed(self, model: AnyModel | None) -> C:
        """While the amplifier is absent. Its link refuses it later, if the guess was wrong."""
        return self.config

    def _filled(self, **found: Any) -> C:
        """With those of the `found` keys that were unstated."""
        changes = {key: found[key] for key in unstated(self.config)}
        if "microvolts_per_count" in changes:
            changes["counts_of"] = found["counts_of"]
        return replace(self.config, **changes)


def amplifier_opener(
    config: AmplifierConfig, columns: Sequence[int], *, live: bool = False
) -> AmplifierOpener[Any]:
    family = import_module(f"edge.runtime.devices.{FAMILIES[config.kind]}")
    return family.OPENER(config, columns, live)


def require_library(hand: str) -> None:
    if library := HANDS[hand].library:
        require_lab(library, HANDS[hand].title, extra=hand)


class HandOpener:
    def __init__(self, config: HandConfig) -> None:
        require_library(config.kind)
        self._config, self._path = config, config.port

    def __call__(self) -> Hand:
        hand = open_hand(self._config.kind, self._path, self._config.options)
        self._path = self._path and stable_name(self._path)
        return hand


def signal_monitor(config: Config, n_channels: int) -> SignalMonitor:
    amplifier = config.amplifier
    rail = (1 << amplifier.bits - 1) - 1
    per_uv = rail / USUAL_RANGE_UV if amplifier.counts_of else 1
    return SignalMonitor(
        amplifier.rate_hz,
        n_channels,
        rail=rail,
        uv_per_count=amplifier.microvolts_per_count,
        max_hum_uv=config.safety.max_hum_uv * per_uv,
    )
