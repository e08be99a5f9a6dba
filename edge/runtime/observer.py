"""How the recorder and the views watch the service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from edge.config.settings import Config
from edge.control.controller import ControlSettings, Sensed
from edge.control.grip import Command
from edge.decode.decoder import Discharges
from edge.decode.model import AnyModel
from edge.effort.chain import Conditions
from edge.runtime.snapshot import Snapshot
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
    sampled_s: float  # when its last sample reached the port
    conditions: Conditions
    efforts: tuple[float, ...]  # after it


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that a replay needs to go on from the decoder's sample `first`."""

    first: int
    models: Sequence[AnyModel]
    backend: str
    decoder: dict[str, NDArray[Any]]
    functions: Sequence[str]  # with the next, what the effort chain was built from
    fallback: bool
    chain: Snapshot
    config: Config


@dataclass(frozen=True, eq=False)
class Tick:
    """One step of the controller, with its inputs. docs/formats.md lists the steps."""

    step: str
    sample: int = 0  # the efforts were those after that many samples
    elapsed_s: float = 0.0
    positions: Sequence[int] = ()
    command: Command | None = None  # as given, or for "engage" as found in the hand
    reached: Sequence[int] = ()  # the positions in the hand's reply to it
    settings: ControlSettings | None = None
    state: Snapshot | None = None
    sensed: Sensed | None = None


class Observer:
    """Called on the real-time threads: a method must neither block, nor do I/O, nor grow."""

    keeps_checkpoints = False
    wants_checkpoint = False

    def checkpoint(self, checkpoint: Checkpoint) -> None:
        """If it `keeps_checkpoints`: for each new decoder, and whenever it `wants_checkpoint`."""

    def revision(self, models: Sequence[AnyModel]) -> None:
        """These take over, from the next block on."""

    def block(self, block: Block) -> None:
        """A block has been decoded."""

    def tick(self, tick: Tick) -> None:
        """The controller has taken a step."""

    def event(self, kind: str, detail: str) -> None:
        """The safety state has changed, or something else worth a record has happened."""
