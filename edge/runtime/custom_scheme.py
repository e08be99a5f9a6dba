"""A lab's own scheme in a child process, where no error or hang of it can reach the hand's thread."""

import logging
import threading
from contextlib import suppress

from edge.base.children import Child, ChildError, Role
from edge.base.errors import InputError
from edge.base.faults import Fault, Faults
from edge.config.settings import ControlConfig
from edge.control.custom import HeldScheme, Question
from edge.control.intent import Intent
from edge.control.schemes import SchemeError, SchemeSettings
from edge.runtime.host import take_real_time

log = logging.getLogger(__name__)

ROLE = Role("edge.runtime.scheme_process", "parent's", frozen_s=10.0, most_cpu_s=30.0)
PRIORITY = 9  # under the service's own threads
ANSWER_S = 0.06  # with one period and a frame, the motors still stop within 0.1 s
LAST_WORDS_S = 0.5  # for the traceback of a step that hangs
FIRST_PAUSE_S, LONGEST_PAUSE_S = 1.0, 30.0  # before the module is loaded anew


class CustomScheme:
    """After a failure it has a fault, until a new process has loaded the module."""

    def __init__(self, control: ControlConfig) -> None:
        """Raises InputError if the scheme cannot be loaded."""
        self._control, self._closed = control, threading.Event()
        self._failed, self._why = threading.Event(), ""
        self._child = self._start()
        self._thread = threading.Thread(target=self._mend, name="scheme", daemon=True)
        self._thread.start()

    @property
    def faults(self) -> Faults:
        return {Fault.CONTROLLER: self._control.controller} if self._failed.is_set() else {}

    def held(self, settings: SchemeSettings) -> HeldScheme:
        return HeldScheme(settings, self._ask)

    def close(self) -> None:
        self._closed.set()
        self._failed.set()
        self._child.close()

    def _ask(self, question: Question) -> tuple[Intent, str]:
        try:
            self._child.send(question)
            answer = self._child.receive() if self._child.has_spoken(ANSWER_S) else ""
        except ChildError as error:
            answer = str(error)
        if isinstance(answer, str):
            self._why = answer
            self._failed.set()
            raise SchemeError
        return answer

    def _start(self) -> Child:
        name = self._control.controller
        try:
            child = Child(ROLE)
            child.send((name, self._control.folder))
            refusal = child.receive()
        except ChildError as error:
            raise InputError(
                f"{name} cannot be loaded, since {error}; correct its module"
            ) from None
        if refusal:
            child.close()
            raise InputError(f"control.controller is {name!r}, but {refusal}")
        take_real_time(PRIORITY, child.pid)
        return child

    def _mend(self) -> None:
        """The slow part of a failure: its log entry, and the new process."""
        pause_s = FIRST_PAUSE_S
        while self._failed.wait() and not self._closed.is_set():
            log.error("the controller %s has failed: %s", self._control.controller, self._cause())
            self._child.close()
            while self._failed.is_set() and not self._closed.wait(pause_s):
                pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
                try:
                    self._child = self._start()
                    self._failed.clear()
                except InputError as error:
                    log.error("%s", error)
        self._child.close()

    def _cause(self) -> str:
        if self._why:
            return self._why
        late = f"it gave no answer within {1000 * ANSWER_S:g} ms"
        with suppress(ChildError):
            if self._child.has_spoken(LAST_WORDS_S) and isinstance(
                said := self._child.receive(), str
            ):
                return f"{late}\n{said}"
        return late
