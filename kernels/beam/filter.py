"""What every back end offers."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class Filter(Protocol):
    """Filters for one or more channels. Write `ports.fine`, call `decode`, read the ports' rings."""

    name: str
    ports: NDArray[Any]  # one `Shape.port` for each channel

    def use_threads(self, n_threads: int) -> None:
        """Share the channels among that many of the CPU's threads, the caller's included."""

    def decode(self, n_ticks: int, n_path: int) -> None: ...

    def snapshot(self) -> NDArray[np.uint8]: ...

    def restore(self, state: NDArray[np.uint8]) -> None: ...
