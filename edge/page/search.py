"""For placing an electrode: the units of the last few seconds, found afresh again and again."""

from typing import Any

from edge.base.errors import InputError
from edge.config.fitting import CalibrationJob, CalibrationResult, FittingPlan
from edge.page.calibration import CalibrationClient
from edge.page.signal_buffer import SignalBuffer
from edge.page.task import Task
from edge.runtime.service import Service
from edge.runtime.setup import Setup

LOOK_S = 4.0  # about 30 discharges of each unit
PAUSE_S = 1.0


class Search(Task):
    kind = "search"

    def __init__(
        self, setup: Setup, service: Service, buffer: SignalBuffer, intramuscular: bool
    ) -> None:
        super().__init__("searching")
        self.found, self._looks = CalibrationResult([], []), 0
        self._setup, self._service = setup, service
        self._job = CalibrationJob(FittingPlan(setup.config.amplifier, setup.sites, intramuscular))
        self._buffer, self._worker = buffer, CalibrationClient()
        setup.pause_learning(service)
        self._due: int | None = round(LOOK_S * buffer.rate_hz)  # None while the worker is busy

    def tick(self, elapsed_s: float) -> None:
        if self._due is None and self._worker.result:
            if self._worker.lost:
                raise InputError(self._worker.result.remarks[-1])
            self.found, self._looks = self._worker.result, self._looks + 1
            self._due = self._buffer.n + round(PAUSE_S * self._buffer.rate_hz)
        elif self._due is not None and self._buffer.n >= self._due:
            self._due = None
            self._worker.start(self._job, self._buffer.last(LOOK_S))

    def end(self, outcome: str) -> None:
        self._worker.close()
        super().end(outcome)
        self._setup.resume(self._service)

    def live(self) -> dict[str, Any]:
        return super().live() | {"looks": self._looks}
