"""Decomposing a whole recording with the streaming decoder."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.streaming import open_decoder
from edge.electrodes.common.decoder import Decoder, Discharges
from edge.electrodes.common.gaps import clear_of
from edge.electrodes.common.kind import Prepared
from edge.electrodes.common.model import AnyModel
from edge.electrodes.kinds import kind_of
from edge.formats.recording import Recording
from edge.formats.spikes import Spikes

log = logging.getLogger(__name__)

BLOCK_S = 1.0


@dataclass(frozen=True, eq=False)
class Decomposition:
    spikes: Spikes
    decode_s: float  # filtering and decoding, without start-up or file I/O
    delays_s: NDArray[np.float64]  # from each waveform's peak to its emission, in signal time
    unexplained: float  # the mean of the decoder's `unexplained`
    gaps_s: NDArray[np.float64]
    backend: str


def decompose(
    recording: Recording,
    model: AnyModel,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
    updates: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Decomposition:
    """Stream a recording through a new decoder. Nothing is reported in or beside a gap."""
    signal = kind_of(model).prepare(recording, model)
    decoder = open_decoder(
        model, signal.rate_hz,
        n_path=n_path, backend=backend, method=method, estimator=estimator, updates=updates,
    )  # fmt: skip
    _mention_gaps(recording.name, signal.gaps_s)
    found, decode_s, unexplained = _stream(signal, decoder, progress or (lambda share: None))
    last_s = (len(signal.samples) - 1) / signal.rate_hz
    kept = (found.onset_s >= 0) & (found.onset_s <= last_s) & clear_of(signal.gaps_s, found.onset_s)
    return Decomposition(
        Spikes.of(found.onset_s[kept], found.unit_id[kept]),
        decode_s,
        (found.emitted_s - found.onset_s)[kept],
        unexplained,
        signal.gaps_s,
        decoder.backend,
    )


def _mention_gaps(name: str, gaps_s: NDArray[np.float64]) -> None:
    if len(gaps_s):
        log.warning(
            "%s lacks %.4g s of signal in %d gaps, the first at %.3f s; they are not decoded",
            *(name, float(np.sum(gaps_s[:, 1] - gaps_s[:, 0])), len(gaps_s), gaps_s[0, 0]),
        )


def _stream(
    signal: Prepared, decoder: Decoder, advance: Callable[[float], None]
) -> tuple[Discharges, float, float]:
    """All discharges, the time that they took, and the mean share left unexplained."""
    samples, size = signal.samples, round(BLOCK_S * signal.rate_hz)
    parts, unexplained, decode_s = [], [], 0.0
    for start in range(0, len(samples), size):
        began_s = time.perf_counter()
        parts.append(decoder.push(samples[start : start + size]))
        decode_s += time.perf_counter() - began_s
        unexplained.append(decoder.unexplained.mean())
        advance(min((start + size) / len(samples), 1.0))
    return Discharges.join([*parts, decoder.flush()]), decode_s, float(np.mean(unexplained))
