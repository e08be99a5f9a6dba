"""A decoder and its adaptation client as one."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.decode.adaptation.client import AdaptationClient, BackgroundClient
from edge.decode.decoder import Decoder, Discharges, as_block
from edge.decode.model import AnyModel

PIECE_S = (
    0.5  # long blocks are cut at multiples of this, so that a revision need not wait for their end
)


class LearningDecoder:
    """A `Decoder`. `models` are the revisions in use, and `close()` ends the learner."""

    def __init__(self, decoder: Decoder, adaptation: AdaptationClient) -> None:
        self.rate_hz, self.n_channels = decoder.rate_hz, decoder.n_channels
        self.backend, self.n_path, self.power = decoder.backend, decoder.n_path, decoder.power
        self.sound = True  # clear it while the signal is not to be learned from
        self.close = weakref.finalize(self, adaptation.close)
        self._decoder, self._adaptation = decoder, adaptation

    @property
    def models(self) -> tuple[AnyModel, ...]:
        return self._adaptation.models

    def push(self, samples_uv: ArrayLike) -> Discharges:
        block, size = as_block(samples_uv, self.n_channels), round(PIECE_S * self.rate_hz)
        if not (cuts := range(size - self._adaptation.n_heard % size, len(block), size)):
            return self._push(block)
        return Discharges.join([self._push(piece) for piece in np.split(block, cuts)])

    def _push(self, block: NDArray[np.float32]) -> Discharges:
        decoder, adaptation = self._decoder, self._adaptation
        if isinstance(adaptation, BackgroundClient):
            adaptation.keep_up()
        adaptation.hand_over(decoder)
        decoder.n_path = self.n_path
        found, self.power = decoder.push(block), decoder.power
        adaptation.hear(block, decoder, sound=self.sound)
        return found

    def flush(self) -> Discharges:
        return self._decoder.flush()

    @property
    def unexplained(self) -> NDArray[np.float64]:
        return self._decoder.unexplained

    @property
    def left_out(self) -> Mapping[tuple[int, int], str]:
        return self._decoder.left_out

    def affordable(self, n_path: int) -> int:
        return self._decoder.affordable(n_path)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """It fits a decoder that was opened with the present `models`."""
        return self._decoder.snapshot()

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._decoder.restore(state)
