"""An emulated amplifier and hand, with the configuration that reaches them."""

import gc
import json
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.atomic import writing
from edge.base.recording import Recording
from edge.config.settings import Config, load_config
from edge.lab.rig.follower import Follower
from edge.lab.rig.wearer import Wearer
from firmware_bridge.emulated_hand import HandEmulator, new_firmware
from firmware_bridge.emulation import Playback
from firmware_bridge.hand import HANDS, USUAL_HAND
from firmware_bridge.quattrocento import codec as quattrocento
from firmware_bridge.quattrocento.emulator import HOST, QuattrocentoEmulator
from firmware_bridge.spikerbox.emulator import SpikerBoxEmulator
from firmware_bridge.wearable import codec as wearable
from firmware_bridge.wearable.emulator import WearableEmulator
from kernels.whole import resample

SPIKERBOX_CHANNELS = 6
MARK = "# Written by the emulator, which replaces it each time it starts.\n"
_HEADROOM = 0.8  # of the converter's range


class Rig:
    """Inside a `with` block both devices run, and the wearer rests until told to play `contraction`.

    A hand without a port lives in the service, so the rig then has no `hand`.
    """

    def __init__(
        self,
        folder: Path,
        recording: Recording,
        *,
        kind: str | None = None,
        hand: str = USUAL_HAND,
        homed: bool = True,
        homing_s: float = 30.0,
    ) -> None:
        n_channels = recording.samples.shape[1]
        self.kind = kind or ("spikerbox" if n_channels <= SPIKERBOX_CHANNELS else "quattrocento")
        samples, self.rate_hz = recording.samples, recording.rate_hz
        peak = float(np.nanmax(np.abs(samples - np.nanmedian(samples, axis=0))))
        self.uv_per_count = float(f"{max(peak, 1e-9) / (_HEADROOM * 8191):.3g}")
        if self.kind != "spikerbox":
            worn = wearable.WEARABLES.get(self.kind)
            if recording.physical:
                self.uv_per_count = wearable.UV_PER_COUNT if worn else quattrocento.UV_PER_COUNT
            rates_hz = worn.rates_hz if worn else quattrocento.RATES_HZ
            self.rate_hz = next((r for r in rates_hz if r >= recording.rate_hz), rates_hz[-1])
            samples = resample(np.nan_to_num(samples), recording.rate_hz, self.rate_hz)
        self.samples = samples / np.float32(self.uv_per_count)
        # The noise at rest: half of what the recording shows from one sample to the next.
        rest = 0.5 * float(np.nanmedian(np.abs(np.diff(self.samples[:50000], 2, axis=0)))) / 1.65
        self.wearer = Wearer(self.rate_hz, n_channels, rest)
        self.contraction = self.wearer.shape(self.samples)
        playback = Playback(self.wearer, self.rate_hz)
        self.amplifier: Any = (
            SpikerBoxEmulator(folder / "amplifier", playback)
            if self.kind == "spikerbox"
            else QuattrocentoEmulator(playback)
            if self.kind == "quattrocento"
            else WearableEmulator(self.kind, playback)
        )
        self.config_path = folder / "myoedge.toml"
        self.hand_kind = hand
        if HANDS[hand].port:
            homing = {"homed": homed, "homing_s": homing_s} if HANDS[hand].homes else {}
            self.hand = HandEmulator(
                folder / "hand", new_firmware(hand, time.monotonic(), **homing)
            )

    def __enter__(self) -> "Rig":
        with ExitStack() as exits:
            # Collecting among all of Numba's objects would halt both devices for 0.2 s.
            gc.freeze()
            exits.callback(gc.unfreeze)
            exits.enter_context(self.amplifier)
            if HANDS[self.hand_kind].port:
                exits.enter_context(self.hand)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def worn_by(self, follower: Follower) -> None:
        """In place of `wearer`. The rig must have been made from the follower's `sample`."""
        follower.uv_per_count, self.amplifier.playback.source = self.uv_per_count, follower

    def settings(self) -> dict[str, Any]:
        amplifier: dict[str, Any] = {"kind": self.kind}
        if self.kind == "spikerbox":
            amplifier |= {"port": str(self.amplifier.path.absolute()), "bits": 14}
        else:
            amplifier |= {"host": HOST, "port": self.amplifier.port or quattrocento.PORT}
            amplifier |= {"channels_per_site": self.samples.shape[1]}
        amplifier |= {"rate_hz": self.rate_hz, "channels": self.samples.shape[1]}
        amplifier |= {"microvolts_per_count": self.uv_per_count}
        hand = {"kind": self.hand_kind}
        if HANDS[self.hand_kind].port:
            hand["port"] = str(self.hand.path.absolute())
        return {
            "model": "model.npz",
            "amplifier": amplifier,
            "hand": hand,
            "control": {"grasp": "cylindrical"},
        }

    def configure(self, changes: dict[str, Any] | None = None) -> Config:
        """Write `config_path`: the rig's settings, with changes merged into their sections.

        None leaves one of the amplifier's keys out.
        """
        settings = self.settings()
        for name, value in (changes or {}).items():
            settings[name] = settings.get(name, {}) | value if isinstance(value, dict) else value
        settings["amplifier"] = {k: v for k, v in settings["amplifier"].items() if v is not None}
        with writing(self.config_path) as file:
            file.write((MARK + to_toml(settings)).encode())
        return load_config(self.config_path)


def to_toml(settings: dict[str, Any]) -> str:
    """Plain values, then one level of sections. JSON spells these values as TOML does."""

    def pairs(table: dict[str, Any]) -> list[str]:
        return [f"{name} = {spelled(value)}" for name, value in table.items()]

    def spelled(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{{', '.join(pairs(value))}}}"
        return json.dumps(value, ensure_ascii=False)

    lines = pairs({name: value for name, value in settings.items() if not isinstance(value, dict)})
    for name, table in settings.items():
        if isinstance(table, dict):
            lines += ["", f"[{name}]", *pairs(table)]
    return "\n".join(lines) + "\n"
