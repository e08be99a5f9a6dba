"""Samples in, efforts out: what the hand would be given."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.decode.adaptation.decoder import LearningDecoder
from edge.decode.decoder import Decoder, Discharges, as_block
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.effort.chain import Conditions, EffortChain

log = logging.getLogger(__name__)

ROWS_HZ = 100


class EffortReader:
    """`names` are the models' functions, or without any, their sites. `found` is of the last push."""

    def __init__(self, decoder: Decoder, models: Sequence[AnyModel]) -> None:
        functions = models[0].functions.names if models[0].functions else ()
        self._chain = EffortChain(models, decoder.rate_hz, functions, fallback=True)
        self.decoder, self.names, self.found = (
            decoder,
            self._chain.efforts.names,
            Discharges.join([]),
        )
        self._models, self._n_rows, self._warned = tuple(models), 0, False
        self._waiting = np.zeros((0, decoder.n_channels), np.float32)

    def push(self, samples_uv: ArrayLike, *, sound: bool = True) -> NDArray[np.float64]:
        """(rows, names), for each 10 ms that is now complete.

        They stand still unless `sound`, and wherever the signal does not pass for muscle.
        """
        decoder, chain, rows, parts = self.decoder, self._chain, [], []
        samples = np.vstack([self._waiting, as_block(samples_uv, decoder.n_channels)])
        while (n := row_size(self._n_rows, decoder.rate_hz)) <= len(samples):
            parts.append(decoder.push(chain.assess(samples[:n])))
            faulty = chain.faults or not sound
            if isinstance(decoder, LearningDecoder) and decoder.models != self._models:
                self._models = decoder.models
                chain.revise(self._models)
            conditions = Conditions.FAULTY if faulty else Conditions(0)
            chain.advance(decoder, parts[-1], n / decoder.rate_hz, conditions)
            rows.append(chain.efforts.values)
            if chain.efforts.warning and not self._warned:
                self._warned = True
                log.warning("at %g s: %s", self._n_rows / ROWS_HZ, chain.efforts.warning)
            samples, self._n_rows = samples[n:], self._n_rows + 1
        self._waiting, self.found = samples, Discharges.join(parts)
        return np.reshape(rows, (-1, len(self.names)))

    def flush(self) -> Discharges:
        """At the end of a signal, the discharges that were still undecided."""
        waiting, self._waiting = self._waiting, self._waiting[:0]
        last = np.vstack([self._chain.pulses.push(waiting), self._chain.pulses.flush()])
        return Discharges.join([self.decoder.push(last), self.decoder.flush()])


def row_size(row: int, rate_hz: float) -> int:
    return round((row + 1) * rate_hz / ROWS_HZ) - round(row * rate_hz / ROWS_HZ)


def open_efforts(
    model: AnyModel | Sequence[AnyModel],
    rate_hz: float,
    *,
    backend: str = "auto",
    learn: bool = False,
) -> EffortReader:
    """A streaming reader of efforts, for samples in µV. The options are those of `open_decoder`."""
    models = list(model) if isinstance(model, Sequence) else [model]
    return EffortReader(open_decoder(models, rate_hz, backend=backend, learn=learn), models)
