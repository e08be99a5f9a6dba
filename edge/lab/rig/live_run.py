"""Play a recording through the real service in real time, and measure what comes of it."""

import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from edge.base.recording import Recording
from edge.base.spikes import Spikes
from edge.config.settings import Config
from edge.control.grasps import INDEX
from edge.control.motion import fractions
from edge.decode.decoder import Discharges
from edge.decode.model import AnyModel
from edge.lab.rig.rig import Rig
from edge.runtime.observer import Block, Observer
from edge.runtime.service import Service
from edge.runtime.status import Status
from firmware_bridge.amplifier import Counts
from firmware_bridge.hand import HANDS, USUAL_HAND
from firmware_bridge.objects import Thing

ARMING_S = 20.0
REOPENING_S = 2.5

Watch = Callable[[Service], AbstractContextManager[Callable[[], object]]]  # gives a refresh


@dataclass(frozen=True, eq=False)
class Outcome:
    spikes: Spikes  # in the recording's own time
    status: Status  # at the end
    armed: bool
    most_closed: float  # the emulated index finger, from 0 to 1
    closed_at_end: float
    stopped: bool  # every motor, after the service has ended
    faults: tuple[str, ...]
    commands_per_s: float
    held_s: float  # how long the object was in the hand's grip
    most_force: float  # of one finger, where its strongest grip gives 1
    crushed: bool
    poses: NDArray[np.float64]  # rows of the seconds played, and each joint from 0 to 1


class _Witness(Observer):
    """Keeps all that was decoded, which only a run of known length can afford."""

    def __init__(self) -> None:
        self.signal = bytearray()  # the first channel
        self.found: list[Discharges] = []
        self.faults: list[str] = []
        self.armed = False

    def block(self, block: Block) -> None:
        self.signal += block.counts[:, 0].tobytes()
        self.found.append(block.found)

    def event(self, kind: str, detail: str) -> None:
        self.armed |= kind == "armed"
        if kind == "fault" and self.armed:
            self.faults.append(detail)

    def spikes(self, played: Counts, rate_hz: float) -> Spikes:
        """Finds each 0.1 s of what was played in what was decoded, so that a gap shifts nothing."""
        found, anchors, at = Discharges.join(self.found), [], 0
        for start in range(0, len(played) - 64, round(0.1 * rate_hz)):
            hit = self.signal.find(played[start : start + 64, 0].tobytes(), at)
            if hit >= 0:
                anchors.append((hit // 2 / rate_hz, start / rate_hz))
                at = hit
        decoded_s, played_s = np.array(anchors or [(0.0, 0.0)]).T
        nearest = np.maximum(np.searchsorted(decoded_s, found.onset_s) - 1, 0)
        onset_s = found.onset_s + (played_s - decoded_s)[nearest]
        return Spikes.of(onset_s, found.unit_id).between(0, len(played) / rate_hz)


def play_live(
    recording: Recording,
    model: AnyModel,
    *,
    settings: dict[str, Any] | None = None,
    observers: Callable[[Config], Sequence[Observer]] = lambda _: (),
    watch: Watch = lambda _: nullcontext(lambda: None),
    signals: Sequence[str] = (),
    tail_s: float = REOPENING_S,
    thing: Thing | None = None,
    hand: str = USUAL_HAND,
) -> Outcome:
    witness, most_closed, most_force, held_s = _Witness(), 0.0, 0.0, 0.0
    poses: list[tuple[float, ...]] = []
    crushed = False
    with (
        tempfile.TemporaryDirectory(prefix="myoedge-") as name,
        Rig(Path(name), recording, hand=hand) as rig,
    ):
        config = rig.configure(settings)
        service = Service(config, [model], observers=[witness, *observers(config)], signals=signals)
        with service, watch(service) as refresh:
            firmware = (rig.hand if HANDS[hand].port else cast(Any, service.hand)).firmware
            firmware.thing = thing

            def until(done: Callable[[], bool], limit_s: float = float("inf")) -> None:
                looked_s = time.monotonic()
                deadline_s = looked_s + limit_s

                def finished() -> object:
                    nonlocal most_closed, most_force, held_s, looked_s, crushed
                    held_s += firmware.holding * (time.monotonic() - looked_s)
                    looked_s, most_force = time.monotonic(), max(most_force, *firmware.forces)
                    pose = fractions(firmware.positions)
                    most_closed, crushed = (
                        max(most_closed, pose[INDEX]),
                        crushed or firmware.crushed,
                    )
                    poses.append((looked_s - began_s, *pose))
                    refresh()
                    return done() or time.monotonic() > deadline_s

                service.supervise(finished)

            began_s = float("inf")
            until(lambda: witness.armed, ARMING_S)
            began_s, commands = time.monotonic(), service.hand_loop.n_commands
            rig.wearer.play(rig.contraction)
            until(lambda: not rig.wearer.playing)
            until(lambda: False, tail_s)
            status = service.status()
            rate = (status.commands - commands) / (time.monotonic() - began_s)
        return Outcome(
            witness.spikes(rig.contraction, rig.rate_hz),
            status,
            witness.armed,
            most_closed,
            fractions(firmware.positions)[INDEX],
            not firmware.powered,
            tuple(witness.faults),
            rate,
            held_s,
            most_force,
            crushed,
            np.array(poses),
        )
