"""A process of our own for slow work, on time that nothing else wants."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

LOWEST_NICE = 19


class Background:
    """Runs `module`, which calls `serve_parent`. An `idle` one gives way to the others too."""

    def __init__(self, module: str, *, idle: bool) -> None:
        self.pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", module, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ
                | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
            )
        with suppress(OSError, AttributeError):  # only Linux has the second
            os.setpriority(os.PRIO_PROCESS, self._process.pid, LOWEST_NICE)
            if idle:
                os.sched_setscheduler(self._process.pid, os.SCHED_IDLE, os.sched_param(0))

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def serve_parent(serve: Callable[[Connection], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to end
    with suppress(EOFError, OSError):
        serve(Connection(int(sys.argv[1])))
