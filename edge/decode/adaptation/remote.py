"""A `School` in a process of its own, which runs only on time that nothing else wants."""

from collections.abc import Sequence
from multiprocessing.connection import Connection

import numpy as np
from numpy.typing import NDArray

from edge.base.children import Child, Role, serve_parent
from edge.decode.learned import Shelf
from edge.decode.model import AnyModel
from edge.fit.learning.worker import Report, School

# Its first lesson may compile the kernels.
LEARNER = Role(__name__, "idle", frozen_s=10.0, most_cpu_s=300.0)


class ChildSchool:
    """`attend` raises if the process has ended, or if a lesson fails."""

    def __init__(
        self, child: Child, models: Sequence[AnyModel], rate_hz: float, shelves: Sequence[Shelf]
    ) -> None:
        self._child = child
        self._setup: object = (models, rate_hz, shelves)

    def attend(self, samples_uv: NDArray[np.float32]) -> Report:
        if self._setup:
            self._child.send(self._setup)
            self._setup = None
        self._child.send_bytes(samples_uv.data.cast("B"))
        report = self._child.receive()
        if not isinstance(report, Report):
            raise RuntimeError(report)
        return report

    def close(self) -> None:
        self._child.close()


def _serve(pipe: Connection) -> None:
    models, rate_hz, shelves = pipe.recv()
    school, width = School(models, rate_hz, shelves), sum(model.n_channels for model in models)
    while True:
        samples_uv = np.frombuffer(pipe.recv_bytes(), np.float32).reshape(-1, width)
        try:
            pipe.send(school.attend(samples_uv.copy()))
        except Exception as error:  # the parent logs it, and starts afresh
            pipe.send(repr(error))


if __name__ == "__main__":
    serve_parent(_serve)
