"""The decoder's side of learning: signal goes out in chunks, and revisions come back."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from edge.base.children import Supervisor
from edge.decode.adaptation.remote import LEARNER, Adapter, RemoteWorker
from edge.decode.decoder import Decoder, Revisable
from edge.decode.kinds import kind_of
from edge.decode.model import AnyModel
from edge.decode.store import ModelStore

log = logging.getLogger(__name__)

CHUNK_S = 4.0
N_CHUNKS = 3  # kept; a learner that falls further behind misses the oldest
UPDATE_S = 2.0  # of signal, from a chunk's end to its revision, unless that comes later
RETRY_CHUNKS = 4  # after a failure


def can_learn(models: Sequence[AnyModel], method: str) -> bool:
    """The published methods are baselines, and stay as published."""
    return method == "default" and kind_of(models[0]).learns


def describe_change(old: AnyModel, new: AnyModel) -> str:
    """For the log. Nothing, if the same units only have better waveforms."""
    if old.revision and not new.revision:
        return "the fitted model is in use again"
    before, after = ({unit.unit_id for unit in model.units} for model in (old, new))
    lists = {"found": after - before, "retired": before - after}
    parts = [f"{what} {', '.join(map(str, sorted(ids)))}" for what, ids in lists.items() if ids]
    return f"revision {new.revision} has {len(after)} units: {'; '.join(parts)}" if parts else ""


@dataclass(frozen=True, eq=False)
class _Revision:
    models: tuple[AnyModel, ...]
    due: int  # the first sample that it may decode
    decoder: Revisable
    prepared: Any


class AdaptationClient:
    """Updates run inside `hear`, which suits files and simulated clocks.

    Before each block call `hand_over`, and after it `hear`. `models` are those in use.
    """

    def __init__(
        self,
        models: Sequence[AnyModel],
        rate_hz: float,
        open_worker: Callable[[Sequence[AnyModel], float], Adapter],
    ) -> None:
        self._open_worker = open_worker
        self.models = self._latest = tuple(models)
        self.n_heard = self._n_adapted = 0  # samples, and chunks
        self._rate_hz, self._size = rate_hz, round(CHUNK_S * rate_hz)
        self._firsts = np.cumsum([0] + [model.n_channels for model in models]).tolist()
        self._ring = np.full((N_CHUNKS * self._size, self._firsts[-1]), np.nan, np.float32)
        self._worker: Adapter | None = None
        self._retry_at = 0
        self._waiting: deque[_Revision] = deque(maxlen=N_CHUNKS + 1)
        self._made: deque[Any] = deque(maxlen=4)  # so that the real-time thread frees no filter
        self._closed = False

    def hear(
        self, samples_uv: NDArray[np.float32], decoder: Decoder, *, sound: bool = True
    ) -> None:
        """A block of at most a chunk. Unless it is `sound`, nothing is learned from it."""
        self._decoder, done = cast(Revisable, decoder), 0
        while done < len(samples_uv):
            at = (self.n_heard + done) % len(self._ring)
            rows = self._ring[at : at + len(samples_uv) - done]
            rows[:] = samples_uv[done : done + len(rows)] if sound else np.nan
            for site, contact in decoder.left_out:
                rows[:, self._firsts[site] + contact] = np.nan
            done += len(rows)
        self.n_heard += done
        if self.n_heard % self._size < done:
            self._on_chunk()

    def hand_over(self, decoder: Decoder) -> bool:
        """Whether a revision has now taken over."""
        if not self._waiting or self._waiting[0].due > self.n_heard:
            return False
        revision = self._waiting[0]
        if revision.decoder is not decoder:  # it failed meanwhile, so the next chunk prepares anew
            self._waiting.popleft()
            return False
        if not revision.decoder.settled:
            return False
        revision.decoder.take_over(revision.prepared)
        self.models = revision.models
        self._waiting.popleft()
        return True

    def close(self) -> None:
        self._closed = True
        if worker := self._worker:
            worker.close()

    def _on_chunk(self) -> None:
        self._adapt()

    def _given_up(self) -> bool:
        return False

    def _adapt(self) -> None:
        """One chunk."""
        number = max(self._n_adapted, self.n_heard // self._size - (N_CHUNKS - 1))
        try:
            if number >= self._retry_at and not self._given_up():
                self._request_update(number)
        except Exception as error:  # whatever it is, decoding goes on
            if not self._closed:
                then = "without it" if self._given_up() else "and it starts afresh"
                log.error("the learner failed (%r); decoding goes on, %s", error, then)
            if worker := self._worker:
                worker.close()
            self._worker, self._retry_at = None, number + RETRY_CHUNKS
        self._n_adapted = number + 1

    def _request_update(self, number: int) -> None:
        at = number % N_CHUNKS * self._size
        samples_uv = self._ring[at : at + self._size].copy()
        self._worker = self._worker or self._open_worker(self._latest, self._rate_hz)
        report = self._worker.update(samples_uv)
        for warning in report.warnings:
            log.warning(warning)
        self._latest = tuple(report.revised.get(k, model) for k, model in enumerate(self._latest))
        if report.revised or (not self._waiting and self._latest != self.models):
            decoder = self._decoder
            self._made.append(decoder.prepare(self._latest))
            due = (number + 1) * self._size + round(UPDATE_S * self._rate_hz)
            self._waiting.append(_Revision(self._latest, due, decoder, self._made[-1]))


class BackgroundClient(AdaptationClient):
    """Updates run in a child process, and a thread waits for them. `hear` only copies."""

    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, stores: Sequence[ModelStore] = ()
    ) -> None:
        def open_worker(latest: Sequence[AnyModel], rate_hz: float) -> RemoteWorker:
            return RemoteWorker(self._supervisor.start(), latest, rate_hz, stores)

        super().__init__(models, rate_hz, open_worker)
        self._wake, self._chunk_at_s = threading.Event(), 0.0
        self._supervisor = Supervisor(LEARNER)
        self._thread = threading.Thread(target=self._run, name="adaptation", daemon=True)
        self._thread.start()

    def keep_up(self) -> None:
        """Wait for an update that is due, but only if the signal comes much faster than real time."""
        since_s = self.n_heard % self._size / self._rate_hz
        if since_s >= UPDATE_S and time.monotonic() - self._chunk_at_s < since_s / 2:
            while self._n_adapted < self.n_heard // self._size and not self._closed:
                time.sleep(0.002)

    def close(self) -> None:
        super().close()
        self._wake.set()

    def _given_up(self) -> bool:
        return self._supervisor.given_up

    def _on_chunk(self) -> None:
        self._chunk_at_s = time.monotonic()
        self._wake.set()

    def _run(self) -> None:
        while self._wake.wait() and not self._closed:
            self._wake.clear()
            while self._n_adapted < self.n_heard // self._size and not self._closed:
                self._adapt()
            if self._closed:
                break
        super().close()
