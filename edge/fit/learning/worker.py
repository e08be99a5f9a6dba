"""The learners of all sites. Beside a live signal, each keeps to its share of a core."""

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
from edge.decode.needle.groups import usual_groups
from edge.decode.store import ModelStore
from edge.fit.kinds import fitter_of

# For each group of a site's contacts. With the overrun of a last update, it stays under a quarter.
CORE_SHARE, MOST_GROUPS = 0.22, 4
SAVED_S = 12.0  # of signal, whose unused share a burst of updates may spend


class _SiteAdapter:
    def __init__(
        self, model: AnyModel, rate_hz: float, store: ModelStore | None, paced: bool
    ) -> None:
        self._share = (
            CORE_SHARE * min(usual_groups(model.n_channels), MOST_GROUPS) if paced else None
        )
        self._rate_hz, self._store, self._saving = rate_hz, store, True
        self._begin(model)

    def _begin(self, model: AnyModel) -> None:
        make = fitter_of(model).learner
        assert make
        self.model, self._learner = model, make(model, self._rate_hz)
        self._credit_s = 0.0

    def update(self, samples_uv: NDArray[np.float32], warnings: list[str]) -> None:
        began_s, heard_s = time.process_time(), len(samples_uv) / self._rate_hz
        self._learner.hear(samples_uv)
        if self._share:
            self._credit_s = min(self._credit_s + self._share * heard_s, self._share * SAVED_S)
        revised = self._learner.revise() if not self._share or self._credit_s > 0 else None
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
    """An `Adapter`. Unless it is `paced` it skips no update, so its work depends on the signal alone."""

    def __init__(
        self,
        models: Sequence[AnyModel],
        rate_hz: float,
        stores: Sequence[ModelStore] = (),
        *,
        paced: bool = False,
    ) -> None:
        self._adapters = [
            _SiteAdapter(model, rate_hz, stores[k] if stores else None, paced)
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
    worker = AdaptationWorker(models, rate_hz, stores, paced=True)
    width = sum(model.n_channels for model in models)
    while True:
        samples_uv = np.frombuffer(pipe.recv_bytes(), np.float32).reshape(-1, width)
        try:
            pipe.send(worker.update(samples_uv.copy()))
        except Exception as error:  # the parent logs it, and starts afresh
            pipe.send(repr(error))


if __name__ == "__main__":
    serve_parent(_serve)
