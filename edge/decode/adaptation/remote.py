"""The adaptation worker as its client sees it: in a process that runs on time nothing else wants."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edge.base.children import Child, Role
from edge.decode.model import AnyModel
from edge.decode.store import ModelStore

# Named, and never imported: it brings all of calibration. Its first update may compile kernels.
LEARNER = Role("edge.fit.learning.worker", "idle", frozen_s=10.0, most_cpu_s=300.0)


@dataclass
class Report:
    """What came of one stretch of signal."""

    revised: dict[int, AnyModel] = field(default_factory=dict)  # by site
    warnings: list[str] = field(default_factory=list)


class Adapter(Protocol):
    def update(self, samples_uv: NDArray[np.float32]) -> Report:
        """The next few seconds of all sites, with NaN for what must not be learned from."""

    def close(self) -> None: ...


class RemoteWorker:
    """An `Adapter`. `update` raises if the process has ended, or if the update fails."""

    def __init__(
        self, child: Child, models: Sequence[AnyModel], rate_hz: float, stores: Sequence[ModelStore]
    ) -> None:
        self._child = child
        self._setup: object = (models, rate_hz, stores)

    def update(self, samples_uv: NDArray[np.float32]) -> Report:
        if self._setup:
            self._child.send(self._setup)
            self._setup = None
        self._child.send_bytes(samples_uv.data.cast("B"))
        report = self._child.receive()
        if not isinstance(report, Report):
            raise RuntimeError(report)
        return report

    def close(self) -> None:
        self._child.close()
