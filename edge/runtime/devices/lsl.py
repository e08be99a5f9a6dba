"""Opening an LSL stream, and reading its scale from its description."""

import re
from contextlib import closing

import numpy as np

from edge.base.recording import microvolts_per, scaling_factor
from edge.config.amplifiers.lsl import LslConfig
from edge.config.amplifiers.section import unstated
from edge.decode.model import AnyModel
from edge.runtime.devices.link_monitor import RATE_TOLERANCE
from edge.runtime.devices.openers import USUAL_RATE_HZ, AmplifierOpener
from firmware_bridge.errors import MismatchError
from firmware_bridge.lsl.link import LslLink

STEP_UV = 0.5  # of the 16 bits in which a stream is decoded and recorded: ±16 mV


class LslOpener(AmplifierOpener[LslConfig]):
    def __call__(self) -> LslLink:
        config, link = self.config, LslLink(self.config.name, live=self.live)
        for key, stated, found in (
            ("channels", config.channels, len(link.units)),
            ("rate_hz", config.rate_hz, link.rate_hz),
        ):
            if stated and abs(stated - found) > RATE_TOLERANCE * found * (key == "rate_hz"):
                raise MismatchError(
                    key, f"amplifier.{key} is {stated:g}, and the stream has {found:g}"
                )
        if config.unit != "counts":
            sizes_uv = [microvolts_per(config.unit or unit, powers=True) for unit in link.units]
            if unknown := [k for k in self.columns if k < len(sizes_uv) and not sizes_uv[k]]:
                named = re.sub(r"\W", "", link.units[unknown[0]])[:20] or "not given"
                cause = f"the unit of the stream's channel {unknown[0]} is {named}"
                raise MismatchError("unit", cause, "set amplifier.unit to V, mV, uV or counts")
            factors = [scaling_factor(text) for text in link.scaling_factors]
            if bad := [k for k in self.columns if k < len(factors) and not factors[k]]:
                cause = (
                    f"the scaling_factor of the stream's channel {bad[0]} is not a usable number"
                )
                raise MismatchError("unit", cause, "correct it, or set amplifier.unit to counts")
            pairs = zip(sizes_uv, factors, strict=True)
            scales_uv = np.array([(size or 1) * (factor or 1) for size, factor in pairs])
            link.scales = scales_uv / (config.microvolts_per_count or 1)
        return link

    def probed(self) -> LslConfig:
        if not unstated(self.config):
            return self.config
        with closing(self()) as link:
            return self._described(link.rate_hz, len(link.units))

    def guessed(self, model: AnyModel | None) -> LslConfig:
        return self._described(model.rate_hz if model else USUAL_RATE_HZ, max(self.columns) + 1)

    def _described(self, rate_hz: float, n_channels: int) -> LslConfig:
        step, counts_of = STEP_UV, ""
        if self.config.unit == "counts":
            step, counts_of = 1.0, "LSL" + re.sub(r"\W", "", self.config.name, flags=re.ASCII)
        return self._filled(
            rate_hz=rate_hz, channels=n_channels, microvolts_per_count=step, counts_of=counts_of
        )


OPENER = LslOpener
