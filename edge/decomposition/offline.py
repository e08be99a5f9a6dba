"""Decomposing a whole recording with the streaming decoder."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.decoder import Discharges
from edge.decomposition.factory import open_decoder
from edge.decomposition.model import Model
from edge.decomposition.quality import clear_of, usable_signal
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
    model: Model,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Decomposition:
    """Stream a recording through a new decoder. Nothing is reported in or beside a gap."""
    samples, gaps_s = usable_signal(recording)
    decoder = open_decoder(
        model, recording.rate_hz, n_path=n_path, backend=backend, method=method, estimator=estimator
    )
    if len(gaps_s):
        lost_s = float(np.sum(gaps_s[:, 1] - gaps_s[:, 0]))
        log.warning(
            "%s lacks %.4g s of signal in %d gaps, the first at %.3f s; they are not decoded",
            *(recording.name, lost_s, len(gaps_s), gaps_s[0, 0]),
        )
    size = round(BLOCK_S * recording.rate_hz)
    parts, unexplained, decode_s = [], [], 0.0
    for start in range(0, len(samples), size):
        began = time.perf_counter()
        parts.append(decoder.push(samples[start : start + size]))
        decode_s += time.perf_counter() - began
        unexplained.append(decoder.unexplained.mean())
        if progress:
            progress(min((start + size) / len(samples), 1.0))
    found = Discharges.join([*parts, decoder.flush()])
    last_s = (len(samples) - 1) / recording.rate_hz
    kept = (found.onset_s >= 0) & (found.onset_s <= last_s) & clear_of(gaps_s, found.onset_s)
    return Decomposition(
        Spikes.of(found.onset_s[kept], found.unit_id[kept]),
        decode_s,
        (found.emitted_s - found.onset_s)[kept],
        float(np.mean(unexplained)),
        gaps_s,
        decoder.backend,
    )
