"""The whole page, beside a running service."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from edge.base.errors import InputError
from edge.page.jobs import JobQueue
from edge.page.signal_buffer import SignalBuffer
from edge.page.web.access import keep_secret
from edge.page.web.page import Page
from edge.page.web.routes import handler
from edge.runtime.activity import Activity
from edge.runtime.service import Service
from edge.runtime.setup import Setup

log = logging.getLogger(__name__)


@contextmanager
def attach_page(
    listener: socket.socket,
    setup: Setup,
    service: Service,
    activity: Activity,
    buffer: SignalBuffer,
    secret: str,
) -> Iterator[JobQueue]:
    """`activity` and `buffer` must be among the service's observers.

    Unless a `secret` is given, the one beside the model is used.
    """
    try:
        secret = secret or keep_secret(setup.config.shared_file("secret"), listener)
    except InputError as error:
        log.warning("the page has no secret, so it only watches and has no STOP: %s", error)
    jobs, hosts = JobQueue(setup, service, buffer), setup.config.web_hosts
    page = Page(
        listener, service, activity, jobs=jobs, handler=handler(jobs), secret=secret, hosts=hosts
    )
    with jobs.running(), page:
        yield jobs
