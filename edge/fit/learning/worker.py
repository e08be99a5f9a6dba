"""The learners of all sites, each within its share of a core."""

import time
from collections.abc import Sequence
from dataclasses import replace
from multiprocessing.connection import Connection

import numpy as np
from numpy.typing import NDArray

from edge.base.children import serve_parent
from edge.base.errors import InputError
from edge.decode.adaptation.remote import Report
from edge.decode.model import AnyModel
from edge.decode.store import ModelStore
from edge.fit.kind import Learner
from edge.fit.kinds import fitter_of

CORE_SHARE = 0.22  # for each site; with the overrun of a last update, it stays under a quarter
SAVED_S = 12.0  # of signal, whose unused share a burst of updates may spend


class _SiteAdapter:
    def __init__(self, model: AnyModel, rate_hz: float, store: ModelStore | None) -> None:
        self._rate_hz, self._store, self._saving = rate_hz, store, True
        self._begin(model)

    def _begin(self, model: AnyModel) -> None:
        make = fitter_of(model).learner
        assert make
        self.model, self._learner = model, make(model, self._rate_hz)
        self._wait_s = self._credit_s = 0.0

    def update(self, samples_uv: NDArray[np.float32], warnings: list[str]) -> None:
        learner: Learner = self._learner
        began_s, heard_s = time.process_time(), len(samples_uv) / self._rate_hz
        learner.hear(samples_uv)
        self._wait_s -= heard_s
        self._credit_s = min(self._credit_s + CORE_SHARE * heard_s, CORE_SHARE * SAVED_S)
        revised = None
        if self._wait_s < heard_s / 2 and self._credit_s > 0:
            self._wait_s, revised = learner.period_s, learner.revise()
        if self._store and self._store.touched:  # as by `models --forget`
            model = self._store.latest()
            self._begin(replace(model, next_id=max(model.next_id, self.model.next_id)))
        elif revised:
            self.model = revised
            self._save(warnings)
        self._credit_s -= time.process_time() - began_s

    def _save(self, warnings: list[str]) -> None:
        """Before the model is used, so that no power cut can free a number that has been seen."""
        try:
            if self._store:
                self._store.save_revision(self.model)
            self._saving = True
        except InputError as error:
            if self._saving:
                warnings.append(f"what is learned will not outlast a restart: {error}")
            self._saving = False


class AdaptationWorker:
    """An `Adapter`."""

    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, stores: Sequence[ModelStore] = ()
    ) -> None:
        self._adapters = [
            _SiteAdapter(model, rate_hz, stores[k] if stores else None)
            for k, model in enumerate(models)
        ]

    def update(self, samples_uv: NDArray[np.float32]) -> Report:
        report, first = Report(), 0
        for site, adapter in enumerate(self._adapters):
            before, stop = adapter.model, first + adapter.model.n_channels
            adapter.update(np.ascontiguousarray(samples_uv[:, first:stop]), report.warnings)
            if adapter.model is not before:
                report.revised[site] = adapter.model
            first = stop
        return report

    def close(self) -> None:
        pass


def _serve(pipe: Connection) -> None:
    models, rate_hz, stores = pipe.recv()
    worker = AdaptationWorker(models, rate_hz, stores)
    width = sum(model.n_channels for model in models)
    while True:
        samples_uv = np.frombuffer(pipe.recv_bytes(), np.float32).reshape(-1, width)
        try:
            pipe.send(worker.update(samples_uv.copy()))
        except Exception as error:  # the parent logs it, and starts afresh
            pipe.send(repr(error))


if __name__ == "__main__":
    serve_parent(_serve)
