"""Child processes. Each is started, watched and ended here, and whoever waits for one learns why."""

import os
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, Literal

LOOK_S = 0.1
LOWEST_NICE = 19
START_CPU_S = 120.0  # for a child's imports, on a slow board with a cold disk
MOST_FAILED_STARTS = 3  # in a row; a fault of the installation does not pass by itself
_KEPT_BYTES = 4096  # of a child's standard error
_READY = "ready"


class ChildError(Exception):
    """The child has ended, or cannot start. The message says why."""


@dataclass(frozen=True)
class Role:
    """`module` is run as a program, and calls `serve_parent`.

    While its parent waits for a message, a child is frozen once it has neither run nor wanted to
    run for `frozen_s`, or has computed for `most_cpu_s`. So a busy host gets no child killed.
    """

    module: str
    priority: Literal["parent's", "low", "idle"]
    frozen_s: float
    most_cpu_s: float


class Supervisor:
    """Starts one child after another in a role, until they keep failing at their start."""

    def __init__(self, role: Role, descriptors: Sequence[int] = ()) -> None:
        self._role, self._descriptors = role, descriptors
        self._child: Child | None = None
        self._n_failed = 0

    @property
    def given_up(self) -> bool:
        return self._failed_starts() >= MOST_FAILED_STARTS

    def start(self) -> "Child":
        self._n_failed = self._failed_starts()
        self._child = None
        self._child = Child(self._role, self._descriptors)
        return self._child

    def _failed_starts(self) -> int:
        if not self._child:
            return self._n_failed
        return self._n_failed + 1 if self._child.failed_at_start else 0


class Child:
    """One thread may send while another receives. Both raise ChildError once it has ended."""

    def __init__(self, role: Role, descriptors: Sequence[int] = ()) -> None:
        self._role, self._why, self._errors = role, "", b""
        self._ready, self._n_heard, self._waiters = False, 0, set[int]()
        try:
            self._pipe, theirs = Pipe()
            with theirs:
                self._process = _spawn(role, [theirs.fileno(), *descriptors])
        except OSError as error:
            raise ChildError(f"its process cannot be started ({error.strerror})") from None
        self._watcher = threading.Thread(target=self._watch, name="child", daemon=True)
        self._watcher.start()

    @property
    def failed_at_start(self) -> bool:
        """Whether it ended by itself before its first word, as on an error in an import."""
        return not self._ready and (self._process.returncode or 0) > 0

    @property
    def pid(self) -> int:
        return self._process.pid

    def has_spoken(self, timeout_s: float) -> bool:
        """After its first message: whether `receive` has something, within that time."""
        with self._waiting():
            return self._pipe.poll(timeout_s)

    def send(self, message: object) -> None:
        with self._waiting():
            self._pipe.send(message)

    def send_bytes(self, data: memoryview) -> None:
        """For samples: pickling them would hold the interpreter."""
        with self._waiting():
            self._pipe.send_bytes(data)

    def receive(self) -> Any:
        with self._waiting():
            if not self._ready:
                self._ready = self._pipe.recv() == _READY
                self._n_heard += 1
            message = self._pipe.recv()
        self._n_heard += 1
        return message

    def close(self) -> None:
        self._kill("it was closed")
        self._watcher.join(2)

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        self._waiters.add(thread := threading.get_ident())
        try:
            yield
        except (OSError, EOFError):
            self._watcher.join(5)
            self._kill("it hung up")
            raise ChildError(self._why) from None
        finally:
            self._waiters.discard(thread)

    def _kill(self, why: str) -> None:
        self._why = self._why or why
        self._process.kill()

    def _watch(self) -> None:
        n_heard, still_s, since_cpu_s, last_cpu_s = 0, 0.0, 0.0, 0.0
        while self._read_errors() and self._process.poll() is None:
            running, cpu_s = _activity(self._process.pid)
            if not self._waiters or self._n_heard != n_heard:
                n_heard, still_s, since_cpu_s = self._n_heard, 0.0, cpu_s
            # Looks are counted, and not seconds: a parent that was itself paused blames no child.
            still_s = 0.0 if running or cpu_s > last_cpu_s else still_s + LOOK_S
            last_cpu_s = cpu_s
            if still_s > self._role.frozen_s:
                self._kill(f"its process was frozen for {self._role.frozen_s:g} s, and was killed")
            elif cpu_s - since_cpu_s > max(self._role.most_cpu_s, START_CPU_S * (not self._ready)):
                self._kill("its process computed without an answer, and was killed")
        status = self._process.wait()
        with self._process.stderr as errors:  # type: ignore[union-attr]
            os.set_blocking(errors.fileno(), False)
            said = (self._errors + (errors.read() or b"")).decode(errors="replace").strip()
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        self._why = self._why or ": ".join([f"its process {how}", *said.splitlines()[-1:]])

    def _read_errors(self) -> bool:
        """Wait for LOOK_S at most. Returns whether the child may say more."""
        assert self._process.stderr
        if not select.select([self._process.stderr], [], [], LOOK_S)[0]:
            return True
        data = os.read(self._process.stderr.fileno(), _KEPT_BYTES)
        self._errors = (self._errors + data)[-_KEPT_BYTES:]
        return bool(data)


def _spawn(role: Role, descriptors: Sequence[int]) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(
        [sys.executable, "-m", role.module, *map(str, descriptors)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        pass_fds=descriptors,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    with suppress(OSError, AttributeError):  # only Linux has the second
        if role.priority != "parent's":
            os.setpriority(os.PRIO_PROCESS, process.pid, LOWEST_NICE)
        if role.priority == "idle":
            os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))
    return process


def _activity(pid: int) -> tuple[bool, float]:
    """Whether it runs or waits for a core, and its processor time. Without /proc, it passes."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return True, 0.0
    return fields[0] == "R", (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def serve_parent(serve: Callable[..., None]) -> None:
    """In the child: call `serve` with the pipe and any other descriptors, until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to end
    own, *others = map(int, sys.argv[1:])
    pipe = Connection(own)
    with suppress(EOFError, ConnectionError):
        pipe.send(_READY)
        serve(pipe, *others)
