"""How the recorder and the views watch the service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from edge.control.grip import Command
from edge.electrodes.common.decoder import Discharges
from edge.electrodes.common.model import AnyModel
from firmware_bridge.amplifier import Counts


@dataclass(frozen=True, eq=False)
class Block:
    """Samples that were decoded together. `counts` is reused afterwards: copy what you keep."""

    first: int  # samples that this decoder had been given before
    counts: Counts
    n_path: int
    found: Discharges
    cost_s: float
    backlog_s: float
    sampled_s: float = 0.0  # when its last sample reached the port


class Observer:
    """Called on the real-time threads: a method must neither block, nor do I/O, nor grow."""

    wants_checkpoint = False

    def checkpoint(
        self, first: int, backend: str, state: dict[str, NDArray[Any]], models: Sequence[AnyModel]
    ) -> None:
        """The decoder's state before its sample `first`: when wanted, and for each new decoder."""

    def revision(self, models: Sequence[AnyModel]) -> None:
        """These take over, from the next block on."""

    def block(self, block: Block) -> None:
        """A block has been decoded."""

    def command(self, command: Command, positions: Sequence[int]) -> None:
        """The hand has taken new setpoints and limits."""

    def event(self, kind: str, detail: str) -> None:
        """The safety state has changed, or something else worth a record has happened."""
