"""The process of a lab's own scheme. It answers each question with an intent, or with a traceback."""

import signal
import sys
import traceback
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

from edge.base.children import serve_parent
from edge.control.custom import Question, checked
from edge.control.schemes import Scheme, SchemeSettings

HUNG_S = 0.1  # by then the service has stopped the motors, and only wants to know where


class _Hung(BaseException):
    """No `except Exception` of the lab's may swallow it."""


def _interrupt(*_: object) -> NoReturn:
    raise _Hung("it was still here")


def _load(name: str, folder: str) -> type[Scheme] | str:
    """The class, or a cause and a remedy."""
    module, _, attribute = name.partition(":")
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True
    try:
        found = getattr(import_module(module), attribute, None)
        if not (isinstance(found, type) and issubclass(found, Scheme)):
            return (
                f"{module} has no such subclass of myoedge.Scheme; correct the name, or the class"
            )
        found(SchemeSettings("cylindrical", 1.0))
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and module.startswith(error.name or "?"):
            return f"there is no module {module}; put {module}.py in {folder}"
        last = traceback.extract_tb(error.__traceback__)[-1]
        where = f" at line {last.lineno} of {Path(last.filename).name}" * ("<" not in last.filename)
        return f"loading it raised {' '.join(repr(error).split())}{where}; correct that"
    return found


def _serve(pipe: Connection) -> None:
    kind = _load(*pipe.recv())
    pipe.send(kind if isinstance(kind, str) else "")
    signal.signal(signal.SIGALRM, _interrupt)
    while not isinstance(kind, str):
        question: Question = pipe.recv()
        try:
            signal.setitimer(signal.ITIMER_REAL, HUNG_S)
            if question.settings:
                scheme = kind(question.settings)
            if question.resumed:
                scheme.resume(question.resumed)
            answer: object = checked(scheme.step(question.inputs), scheme.grasp)
        except BaseException:
            answer = traceback.format_exc().rstrip()
        signal.setitimer(signal.ITIMER_REAL, 0)
        pipe.send(answer)


if __name__ == "__main__":
    serve_parent(_serve)
