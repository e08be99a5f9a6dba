"""The learners of all sites, each within its share of a core."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from edge.decode.kind import Learner
from edge.decode.kinds import kind_of
from edge.decode.learned import Shelf
from edge.decode.model import AnyModel

CORE_SHARE = 0.22  # for each site; with the overrun of a last lesson, it stays under a quarter
SAVED_S = 12.0  # of signal, whose unused share a burst of lessons may spend


@dataclass
class Report:
    """What came of one stretch of signal."""

    revised: dict[int, AnyModel] = field(default_factory=dict)  # by site
    warnings: list[str] = field(default_factory=list)


class _Pupil:
    def __init__(self, model: AnyModel, rate_hz: float, shelf: Shelf | None) -> None:
        self._rate_hz, self._shelf, self._saving = rate_hz, shelf, True
        self._begin(model)

    def _begin(self, model: AnyModel) -> None:
        make = kind_of(model).learner
        assert make
        self.model, self._learner = model, make(model, self._rate_hz)
        self._wait_s = self._credit_s = 0.0

    def attend(self, samples_uv: NDArray[np.float32], warnings: list[str]) -> None:
        learner: Learner = self._learner
        began_s, heard_s = time.process_time(), len(samples_uv) / self._rate_hz
        learner.hear(samples_uv)
        self._wait_s -= heard_s
        self._credit_s = min(self._credit_s + CORE_SHARE * heard_s, CORE_SHARE * SAVED_S)
        revised = None
        if self._wait_s < heard_s / 2 and self._credit_s > 0:
            self._wait_s, revised = learner.period_s, learner.revise()
        if self._shelf and self._shelf.touched:  # as by `models --forget`
            model = self._shelf.load()
            self._begin(replace(model, next_id=max(model.next_id, self.model.next_id)))
        elif revised:
            self.model = revised
            self._save(warnings)
        self._credit_s -= time.process_time() - began_s

    def _save(self, warnings: list[str]) -> None:
        """Before the model is used, so that no power cut can free a number that has been seen."""
        try:
            if self._shelf:
                self._shelf.save(self.model)
            self._saving = True
        except InputError as error:
            if self._saving:
                warnings.append(f"what is learned will not outlast a restart: {error}")
            self._saving = False


class School:
    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, shelves: Sequence[Shelf]
    ) -> None:
        self._pupils = [
            _Pupil(model, rate_hz, shelves[k] if shelves else None)
            for k, model in enumerate(models)
        ]

    def attend(self, samples_uv: NDArray[np.float32]) -> Report:
        """The next few seconds of all sites, with NaN for what must not be learned from."""
        report, first = Report(), 0
        for site, pupil in enumerate(self._pupils):
            before, stop = pupil.model, first + pupil.model.n_channels
            pupil.attend(np.ascontiguousarray(samples_uv[:, first:stop]), report.warnings)
            if pupil.model is not before:
                report.revised[site] = pupil.model
            first = stop
        return report

    def close(self) -> None:
        pass
