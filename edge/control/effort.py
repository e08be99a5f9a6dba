"""From a decoder's output to the effort at each site."""

from collections.abc import Sequence

from edge.control.drive import NeuralDrive
from edge.control.fallback import Fallback
from edge.electrodes.common.decoder import Decoder, Discharges
from edge.electrodes.common.model import AnyModel


class Efforts:
    def __init__(self, models: Sequence[AnyModel], *, fallback: bool = True) -> None:
        self.values = (0.0,) * len(models)
        self.fallbacks = [Fallback(model.resting_power) for model in models]
        self._drives = [NeuralDrive(model.drive_hz) for model in models]
        self._driving = {(k, unit) for k, model in enumerate(models) for unit in model.driving_ids}
        self._may_fall_back = fallback

    def advance(self, decoder: Decoder, found: Discharges, elapsed_s: float) -> list[float]:
        """Account for the block that the decoder has just taken. Returns the onsets that counted."""
        counts, onsets_s = [0] * len(self._drives), []
        for site, unit, onset_s in zip(
            found.site.tolist(), found.unit_id.tolist(), found.onset_s.tolist(), strict=True
        ):
            if (site, unit) in self._driving:
                counts[site] += 1
                onsets_s.append(onset_s)
        values = [
            drive.advance(elapsed_s, n) for drive, n in zip(self._drives, counts, strict=True)
        ]
        if self._may_fall_back:
            heard = zip(
                self.fallbacks,
                values,
                decoder.power.tolist(),
                decoder.unexplained.tolist(),
                strict=True,
            )
            values = [
                one.blend(drive, power, share, elapsed_s) for one, drive, power, share in heard
            ]
        self.values = tuple(values)
        return onsets_s
