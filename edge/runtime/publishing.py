"""A thread for each of the service's outputs, whose end never reaches the hand."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edge.runtime.service import Service

log = logging.getLogger(__name__)

Publish = Callable[[Service, threading.Event], None]  # until the event is set


@contextmanager
def publishing(key: str, publish: Publish, service: Service) -> Iterator[None]:
    def guarded() -> None:
        try:
            publish(service, done)
        except Exception as error:  # whatever it is, the hand goes on
            log.error("%s has ended (%r); control goes on without it", key, error)

    done = threading.Event()
    thread = threading.Thread(target=guarded, name=key, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(2)
