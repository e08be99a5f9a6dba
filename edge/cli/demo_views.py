"""The terminal and the page, for the demo's scripted runs."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from edge.cli.live import drawing
from edge.config.settings import Config
from edge.runtime.activity import Activity
from edge.runtime.observer import Observer
from edge.runtime.service import Service

OpenPage = Callable[[Service, Activity], AbstractContextManager[object]]


class Views:
    def __init__(self, page: OpenPage | None) -> None:
        self._page = page

    def observers(self, config: Config) -> list[Observer]:
        self._activity = Activity(config.amplifier)
        return [self._activity]

    @contextmanager
    def watch(self, service: Service) -> Iterator[Callable[[], None]]:
        """Yields a function to call often."""
        page = self._page(service, self._activity) if self._page else nullcontext()
        with page, drawing(service, self._activity) as refresh:
            yield refresh
