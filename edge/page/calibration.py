"""The page's side of a calibration, which runs in a process of its own."""

import logging
import threading

from edge.base.children import Child, ChildError, Role
from edge.config.fitting import CalibrationJob, CalibrationResult
from firmware_bridge.amplifier import Counts

log = logging.getLogger(__name__)

# Named, and never imported. Each report of its progress counts as an answer.
CALIBRATION = Role("edge.fit.worker", "low", frozen_s=10.0, most_cpu_s=600.0)


class CalibrationClient:
    """One job at a time. `result` is None until it is done, or until the process is `lost`."""

    def __init__(self) -> None:
        self._child = Child(CALIBRATION)
        self.progress, self.lost, self._closed = 0.0, False, False
        self.result: CalibrationResult | None = None

    def start(self, job: CalibrationJob, counts: Counts) -> None:
        self.progress, self.result = 0.0, None
        threading.Thread(target=self._wait, args=(job, counts), daemon=True).start()

    def close(self) -> None:
        self._closed = True
        self._child.close()

    def _wait(self, job: CalibrationJob, counts: Counts) -> None:
        try:
            self._child.send(job)
            self._child.send_bytes(counts.data.cast("B"))
            while not isinstance(message := self._child.receive(), CalibrationResult):
                self.progress = message
            self.result = message
        except ChildError as error:
            if not self._closed:
                log.error("the calibration failed: %s", error)
            self.lost = True
            self.result = CalibrationResult([], [f"the calibration failed ({error}); try again"])
