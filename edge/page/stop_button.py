"""The stop button. It acts at once from any thread, and stays down through a restart."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from edge.base.atomic import sync_folders
from edge.base.faults import Fault
from edge.config.settings import Config
from edge.runtime.service import Service
from edge.runtime.stop_marks import stop_marks

log = logging.getLogger(__name__)


class StopButton:
    """`warning` says so when the disk does not have the button's state."""

    def __init__(self, config: Config, service: Service) -> None:
        self.warning = ""
        self._service, self._marks = service, stop_marks(config)
        self._presses, self._storing = 0, threading.Lock()

    def press(self) -> None:
        """The motors stop first. It returns once the stop is on the disk, if it can be."""
        self._presses += 1
        self._service.hold(Fault.STOPPED, True)
        with self._storing:
            self._warn(self._store())

    def releaser(self) -> Callable[[], None]:
        """Take it when the request arrives: a later press of the button outweighs it."""
        presses = self._presses

        def release() -> None:
            with self._storing:
                if presses == self._presses:
                    self._warn(self._erase())
                    self._service.hold(Fault.STOPPED, False)
                if presses != self._presses:
                    self._service.hold(Fault.STOPPED, True)

        return release

    def _store(self) -> str:
        lasting, volatile = self._marks
        try:
            _create(lasting)
            return ""
        except OSError as error:
            cause = f"{lasting} cannot be written ({error.strerror}); repair that disk"
        with suppress(OSError):
            _create(volatile)
            return f"the stop will not outlast a reboot, since {cause}"
        return f"the stop will not outlast a restart, since {cause}"

    def _erase(self) -> str:
        warning = ""
        for mark in filter(os.path.lexists, self._marks):
            try:
                mark.unlink()
            except OSError as error:
                cause = f"{mark} cannot be removed ({error.strerror}); repair that disk"
                warning = f"the next start will find the stop down, since {cause}"
        return warning

    def _warn(self, warning: str) -> None:
        if warning and warning != self.warning:
            log.warning(warning)
        self.warning = warning


def _create(mark: Path) -> None:
    """An empty file takes no block, so a full disk has room for it."""
    os.close(os.open(mark, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o644))
    sync_folders([mark])
