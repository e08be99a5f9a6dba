"""A `School` in a process of its own, which runs only on time that nothing else wants."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

import numpy as np
from numpy.typing import NDArray

from edge.decomposition.learning.school import Report, School
from edge.electrodes.common.model import AnyModel
from edge.electrodes.learned import Shelf

LOWEST_NICE = 19


class ChildSchool:
    """`attend` raises if the process has ended, or if a lesson fails."""

    def __init__(
        self, models: Sequence[AnyModel], rate_hz: float, shelves: Sequence[Shelf]
    ) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ
                | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
            )
        with suppress(OSError, AttributeError):  # only Linux has the second
            os.setpriority(os.PRIO_PROCESS, self._process.pid, LOWEST_NICE)
            os.sched_setscheduler(self._process.pid, os.SCHED_IDLE, os.sched_param(0))
        self._setup: object = (models, rate_hz, shelves)

    def attend(self, samples_uv: NDArray[np.float32]) -> Report:
        if self._setup:
            self._pipe.send(self._setup)
            self._setup = None
        self._pipe.send_bytes(samples_uv.data.cast("B"))  # pickling would hold the interpreter
        report = self._pipe.recv()
        if not isinstance(report, Report):
            raise RuntimeError(report)
        return report

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to end
    with suppress(EOFError, OSError):
        _serve(Connection(int(sys.argv[1])))
