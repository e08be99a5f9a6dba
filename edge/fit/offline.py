"""Decomposing a whole recording with the streaming decoder."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.decode.adaptation.client import AdaptationClient, can_learn
from edge.decode.adaptation.decoder import LearningDecoder
from edge.decode.decoder import Decoder, Discharges
from edge.decode.model import AnyModel
from edge.decode.streaming import open_decoder
from edge.decode.trust import MISFIT_NOTICE, Trust, confidence_from
from edge.effort.reader import ROWS_HZ, EffortReader
from edge.fit.gaps import clear_of
from edge.fit.kind import Prepared
from edge.fit.kinds import fitter_of
from edge.fit.learning.worker import AdaptationWorker

log = logging.getLogger(__name__)

BLOCK_S = 0.2
JUDGED_BLOCKS = 10  # between two looks at each unit's confidence


@dataclass(frozen=True, eq=False)
class Decomposition:
    spikes: Spikes
    decode_s: float  # filtering, decoding and learning, without start-up or file I/O
    delays_s: NDArray[np.float64]  # from each waveform's peak to its emission, in signal time
    unexplained: float  # the mean of the decoder's `unexplained`
    gaps_s: NDArray[np.float64]
    backend: str
    described: AnyModel  # every unit that was in use, with the trust that it earned here
    confidence: dict[int, float]  # each unit's mean over its discharges; 0 if they are too few
    misfit_s: list[float]  # when the model stopped fitting, and fitted again, in turn
    revised_s: list[float]  # when each revision took over
    efforts: dict[str, NDArray[np.float64]]  # if asked for: each function's, after every 10 ms

    def later_by(self, start_s: float) -> "Decomposition":
        """On the clock of the recording of which it is a part. The efforts are 0 before it."""
        return replace(
            self,
            spikes=Spikes(self.spikes.onset_s + start_s, self.spikes.unit_id),
            gaps_s=self.gaps_s + start_s,
            misfit_s=[round(time_s + start_s, 1) for time_s in self.misfit_s],
            revised_s=[round(time_s + start_s, 1) for time_s in self.revised_s],
            efforts={k: np.pad(v, (round(start_s * ROWS_HZ), 0)) for k, v in self.efforts.items()},
        )


class _Ledger:
    """What becomes of the model and its units along a recording."""

    def __init__(self, model: AnyModel) -> None:
        self.model, self.units = model, {unit.unit_id: unit for unit in model.units}
        self.misfit_s: list[float] = []
        self.revised_s: list[float] = []
        self.shares: list[float] = []
        self._trust, self._now_s = Trust([model]), 0.0
        self._lately: Counter[int] = Counter()
        self._sums: dict[int, NDArray[np.float64]] = {}  # of confidence, and of discharges

    def add(self, decoder: Decoder, found: Discharges, elapsed_s: float) -> None:
        if isinstance(decoder, LearningDecoder) and decoder.models[0] is not self.model:
            self._judge()
            self.model = decoder.models[0]
            self.units |= {unit.unit_id: unit for unit in self.model.units}
            self._trust.revise(decoder.models)
            self.revised_s.append(round(self._now_s, 1))
        self._now_s += elapsed_s
        self._trust.observe(decoder, found, elapsed_s)
        self._lately.update(found.unit_id.tolist())
        self.shares.append(float(decoder.unexplained.mean()))
        if bool(self._trust.misfits) != len(self.misfit_s) % 2:
            self.misfit_s.append(round(self._now_s, 1))
        if len(self.shares) % JUDGED_BLOCKS == 0:
            self._judge()

    def confidence(self) -> dict[int, float]:
        self._judge()
        sums = ((unit, self._sums.get(unit, (0, 1))) for unit in sorted(self.units))
        return {unit: round(float(total / n), 3) for unit, (total, n) in sums}

    def _judge(self) -> None:
        for (_, unit), one in self._trust.confidences().items():
            if one.confidence and (n := self._lately.pop(unit, 0)):
                self._sums[unit] = self._sums.get(unit, 0) + np.array([one.confidence * n, n])


def decompose(
    recording: Recording,
    model: AnyModel,
    *,
    n_path: int | None = None,
    backend: str = "auto",
    method: str = "default",
    estimator: str | None = None,
    updates: bool = True,
    learn: bool = False,
    efforts: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Decomposition:
    """Stream a recording through a new decoder. Nothing is reported in or beside a gap."""
    signal = fitter_of(model).prepare(recording, model)
    decoder = open_decoder(
        model, signal.rate_hz,
        n_path=n_path, backend=backend, method=method, estimator=estimator, updates=updates,
    )  # fmt: skip
    if learn and can_learn([model], method):
        decoder = LearningDecoder(
            decoder, AdaptationClient([model], signal.rate_hz, AdaptationWorker)
        )
    elif learn:
        log.warning("nothing is learned: only the default method does, on intramuscular signals")
    _mention_gaps(recording.name, signal.gaps_s)
    ledger = _Ledger(model)
    reader = EffortReader(decoder, [model]) if efforts else None
    found, rows, decode_s = _stream(
        signal, decoder, reader, ledger, progress or (lambda share: None)
    )
    _mention_misfit(ledger.misfit_s, learn)
    last_s = (len(signal.samples) - 1) / signal.rate_hz
    inside = (found.onset_s >= 0) & (found.onset_s <= last_s)
    found = found.only(inside & clear_of(signal.gaps_s, found.onset_s))
    confidence = ledger.confidence()
    if confidence and not any(confidence.values()) and not ledger.misfit_s:
        log.warning(
            "the model's units fire only %d times in %s, so none is trusted; "
            "unless it is rest or very short, calibrate on this recording",
            *(len(found), recording.name),
        )
    units = (
        replace(u, trusted=confidence_from(confidence[k]).trusted) for k, u in ledger.units.items()
    )
    return Decomposition(
        Spikes.of(found.onset_s, found.unit_id),
        decode_s,
        found.emitted_s - found.onset_s,
        float(np.mean(ledger.shares)),
        signal.gaps_s,
        decoder.backend,
        replace(ledger.model, all_units=tuple(units)),
        confidence,
        ledger.misfit_s,
        ledger.revised_s,
        dict(zip(reader.names, np.vstack(rows).T, strict=True)) if reader else {},
    )


def _mention_gaps(name: str, gaps_s: NDArray[np.float64]) -> None:
    if len(gaps_s):
        log.warning(
            "%s lacks %.4g s of signal in %d gaps, the first at %.3f s; they are not decoded",
            *(name, float(np.sum(gaps_s[:, 1] - gaps_s[:, 0])), len(gaps_s), gaps_s[0, 0]),
        )


def _mention_misfit(misfit_s: list[float], learn: bool) -> None:
    if misfit_s:
        end = "at the end" if len(misfit_s) % 2 else f"until {misfit_s[-1]:g} s"
        remedy = "" if learn else "; calibrate on this recording, or add --learn"
        log.warning("%s, first at %g s and last %s%s", MISFIT_NOTICE, misfit_s[0], end, remedy)


def _stream(
    signal: Prepared,
    decoder: Decoder,
    reader: EffortReader | None,
    ledger: _Ledger,
    advance: Callable[[float], None],
) -> tuple[Discharges, list[NDArray[np.float64]], float]:
    """All discharges, the reader's rows, and the time that they took."""
    samples, size = signal.samples, round(BLOCK_S * signal.rate_hz)
    parts, rows, decode_s = [], [], 0.0
    for start in range(0, len(samples), size):
        block, (begins, ends) = samples[start : start + size], signal.gaps_s.T * signal.rate_hz
        sound = not np.any((begins < start + size) & (ends > start))
        if isinstance(decoder, LearningDecoder):
            decoder.sound = sound
        began_s = time.perf_counter()
        if reader:
            rows.append(reader.push(block, sound=sound))
        parts.append(reader.found if reader else decoder.push(block))
        decode_s += time.perf_counter() - began_s
        ledger.add(decoder, parts[-1], len(block) / signal.rate_hz)
        advance(min((start + size) / len(samples), 1.0))
    return Discharges.join([*parts, (reader or decoder).flush()]), rows, decode_s
